"""What lies behind a date's score, and when a bubble began and may end."""

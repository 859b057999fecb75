"""One asset on one date: its phase, the chance of a fall, and the words for both."""

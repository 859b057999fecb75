"""Messages: their words, their recipients and their delivery."""

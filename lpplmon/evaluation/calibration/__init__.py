"""False positives and power, by simulation."""

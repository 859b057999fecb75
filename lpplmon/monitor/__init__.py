"""Unattended monitoring: configuration, clock and notifications."""

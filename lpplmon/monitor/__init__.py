"""Unattended monitoring: configuration, clock and notifications."""

from pathlib import Path

DEFAULT_FILE = Path("monitor.toml")

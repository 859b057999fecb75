"""Rolls windows through sources: the one loop of replay, scan and monitor."""

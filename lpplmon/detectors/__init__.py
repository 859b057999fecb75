"""Detectors: each turns windows of prices into scores."""

"""Tests for unit roots and explosive roots, and their distributions with no bubble."""

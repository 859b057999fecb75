"""Seeded price paths, with and without a bubble."""

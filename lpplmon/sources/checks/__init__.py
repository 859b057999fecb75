"""Finds suspect moves in prices, and holds or repairs them."""

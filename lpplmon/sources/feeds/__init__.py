"""Clients of the price services: Yahoo, FRED and Coinbase."""

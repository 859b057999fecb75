"""The monitor's tables: its outbox, each asset's health, and what each target knows."""

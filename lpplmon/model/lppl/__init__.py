"""The log-periodic power law: its curve, its fit, and what a fit must meet."""

"""The store of prices, fits, readings, episodes and runs. All SQL lives here."""

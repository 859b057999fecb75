"""What every other package stands on: prices, dates, errors, settings, results and charts."""

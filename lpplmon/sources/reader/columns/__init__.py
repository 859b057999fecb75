"""From a table to dates, prices and assets."""

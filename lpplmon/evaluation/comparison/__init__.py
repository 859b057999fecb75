"""Several strategies on several markets."""

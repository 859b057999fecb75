"""Tells one version of a user's class from another, so that no result outlives its code."""

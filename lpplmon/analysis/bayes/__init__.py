"""The Bayesian comparison of LPPL with three simpler models."""

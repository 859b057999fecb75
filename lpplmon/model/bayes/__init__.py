"""Priors, marginal likelihoods and the sampling that estimates them."""

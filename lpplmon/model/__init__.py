"""The mathematics: curve, fit, residual tests, Bayes and simulation. No input or output."""

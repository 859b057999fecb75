"""One window's fit, with every diagnostic."""

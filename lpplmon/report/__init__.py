"""Figures, and the static pages that hold them."""

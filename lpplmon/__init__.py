"""Find financial bubbles in daily prices, and know how far to trust each alarm."""

import logging

__version__ = "0.1.0"

logging.getLogger(__name__).addHandler(logging.NullHandler())

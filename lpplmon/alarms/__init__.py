"""From scores to episodes, and the peaks that they should warn of."""

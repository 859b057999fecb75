"""One asset at one date: its fit, the reasons for its score, and other tests of it."""

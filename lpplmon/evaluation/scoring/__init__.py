"""The scorecard: one replay's alarms against what followed."""

"""What trading on a strategy's alarms would have earned."""

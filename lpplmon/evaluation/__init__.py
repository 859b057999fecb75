"""How good the alarms are: scorecards, calibration, backtests and the paper's tables."""

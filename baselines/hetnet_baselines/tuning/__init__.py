"""Tuning the rules on validation episodes, for the least cost."""

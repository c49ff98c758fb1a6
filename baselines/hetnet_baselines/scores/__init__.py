"""From what was played to scores and their intervals."""

"""Section V of the paper, computed again."""

"""The city: several macro cells, interference, and only what an operator can measure."""

"""The baselines as policies: they decode the observation, and answer in the env's action mode."""

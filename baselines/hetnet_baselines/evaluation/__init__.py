"""Playing policies on the same episodes, and reporting how they compare."""

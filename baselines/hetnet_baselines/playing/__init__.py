"""Playing policies on episodes."""

"""Pictures of an episode. matplotlib is loaded only when one is drawn."""

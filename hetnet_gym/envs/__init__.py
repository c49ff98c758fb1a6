"""One batched core, and the faces that frameworks see."""

"""One batched core, and the environment classes that frameworks see."""

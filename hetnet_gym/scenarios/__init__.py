"""From keywords to episodes: layouts, traffic, and the frozen scenario that holds them."""

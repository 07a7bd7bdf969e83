"""How inputs become a network's state, now and at any earlier time."""

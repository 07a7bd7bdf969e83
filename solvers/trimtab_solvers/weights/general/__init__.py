"""The search for any routing that is more than shortest paths, such as across areas."""

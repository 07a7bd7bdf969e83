"""The local search: its stages, its threads, and the best plans that they find."""

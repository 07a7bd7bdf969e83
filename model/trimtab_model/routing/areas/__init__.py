"""Next hops where each router selects its own route, as across areas and levels."""

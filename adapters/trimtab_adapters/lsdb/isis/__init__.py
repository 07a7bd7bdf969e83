"""IS-IS: a parser for each vendor's layout, and the way from their LSPs to a network."""

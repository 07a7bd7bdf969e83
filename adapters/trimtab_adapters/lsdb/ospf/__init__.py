"""OSPF: a parser for each vendor's layout, and the way from their LSAs to a network."""

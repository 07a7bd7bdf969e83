"""Segment routing policies that relieve congestion, and their removal once they are not needed."""

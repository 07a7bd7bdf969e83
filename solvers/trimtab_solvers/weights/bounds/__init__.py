"""Utilizations that no routing can beat, from the multicommodity flow problem."""

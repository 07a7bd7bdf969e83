"""Signs that a database is not whole, or that traffic does not follow it."""

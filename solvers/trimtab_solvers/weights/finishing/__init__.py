"""From the best plan that the search found to one that is short and easy to type."""

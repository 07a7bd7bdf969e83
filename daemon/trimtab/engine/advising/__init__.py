"""From a state to a published recommendation: when to solve, and what to keep."""

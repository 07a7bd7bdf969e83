"""Interface counters against the model: the gaps, their causes, and the check of a plan."""

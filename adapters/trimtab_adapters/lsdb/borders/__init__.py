"""What border routers are configured to do, inferred from the summaries that they send."""

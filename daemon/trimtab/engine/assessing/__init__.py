"""What is kept up to date about each network: its loads, worst failures and findings."""

"""What people ask of a routed network: loads, failures, routes, drops and alternates."""

"""From what is recorded to the status, the estimates and the report."""

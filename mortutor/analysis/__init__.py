"""What can be said about one system: Gramians, norms, responses."""

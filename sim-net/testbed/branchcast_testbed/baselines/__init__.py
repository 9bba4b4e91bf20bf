"""Other ways to serve the same title and audience, to set beside a plan."""

"""From networks and plans to files."""

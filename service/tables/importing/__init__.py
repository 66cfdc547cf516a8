"""From tables to a network and its histories."""

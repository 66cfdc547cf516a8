"""Where things go in the report's drawings."""

"""The `basestock` command."""

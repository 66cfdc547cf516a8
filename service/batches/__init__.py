"""Many jobs from one call, with one status."""

"""The HTTP API. It checks and stores jobs, and never computes."""

"""Stored networks: their versions, their plans, and the jobs that plan them."""

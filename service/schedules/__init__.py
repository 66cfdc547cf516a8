"""Replans that start by the clock."""

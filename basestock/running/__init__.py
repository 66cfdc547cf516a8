"""Carry out a checked request, part by part, and put its result together."""

"""Demand from order lines, and lead times from receipts. Start at `fit.fit_network`."""

"""Sections 3 and 4: the distribution of the backorder delay of each unit of an order."""

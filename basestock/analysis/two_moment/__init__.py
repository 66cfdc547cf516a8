"""Section 5: every time and quantity by its mean and variance alone."""

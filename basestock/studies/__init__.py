"""The questions that follow a plan: why these levels, what service costs, and what if."""

"""Calm replanning: from the levels in force to a good plan, by as few changes as possible."""

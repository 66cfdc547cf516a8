"""Program P, solved by dynamic programming over a tree."""

"""Monte Carlo measurement of given levels. `docs/simulation.md` explains the method."""

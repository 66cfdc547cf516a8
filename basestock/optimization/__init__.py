"""The `auto` method: a search on the simulation itself. `docs/optimization.md` explains it."""

"""Alembic migrations. `basestock migrate` applies them."""

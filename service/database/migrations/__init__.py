"""Alembic migrations of the catalogue. A server applies them as it starts."""

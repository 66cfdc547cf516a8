"""The database: its connection, tables and schema version."""

"""Our own tables, on SQLite or Postgres. Each module holds the statements about one kind of thing."""

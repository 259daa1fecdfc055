"""The project file, `fertility.toml`, and the SQL models and tests beside it."""

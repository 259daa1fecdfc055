from fertility.sources.formats.grid import tidied  # noqa: F401

from fertility.sources.providers.rectangles import mentions  # noqa: F401

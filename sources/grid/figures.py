from fertility.sources.formats.figures import MISSING, FigureError, figures, is_number  # noqa: F401

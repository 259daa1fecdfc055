"""The built-in layouts."""

from fertility.sources.layouts import Layout, datasets, layout, recognised

__all__ = ["Layout", "datasets", "layout", "recognised"]

"""What the names of the columns of own tables mean."""

from fertility.sources.own.headers import is_header, squeezed

__all__ = ["is_header", "squeezed"]

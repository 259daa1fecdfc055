"""From files to merged raw rows: which files changed, reading them, and which places that touches."""

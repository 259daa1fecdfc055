"""A refresh: load, then build. Start at refresh.py."""

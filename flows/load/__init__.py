"""From files to raw rows: which files changed, reading them, and merging their rows with those of the warehouse."""

"""Statistics Canada. Its tables need no code: `sources/layouts/statistics_canada.toml` reads them."""

"""The search for paths along streets. Only the `microcell` model uses it."""

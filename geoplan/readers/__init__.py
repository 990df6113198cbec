"""Users' files, turned into clean tables and layers or into one clear error."""

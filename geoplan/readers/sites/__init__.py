"""The sites table, and the antenna patterns that it names."""

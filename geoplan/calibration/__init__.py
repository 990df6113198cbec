"""Fitting a model to readings, checking it, and storing it."""

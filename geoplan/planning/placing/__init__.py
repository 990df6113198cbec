"""Choosing sites from candidates."""

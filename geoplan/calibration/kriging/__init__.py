"""Carrying the residuals of a fit to the places between the readings."""

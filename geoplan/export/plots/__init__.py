"""Plots of links, models and antennas."""

"""Prediction and calibration inside a building."""

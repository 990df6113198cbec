"""The ways to fit a survey."""

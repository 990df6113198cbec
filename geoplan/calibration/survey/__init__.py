"""From readings to a survey that can be fitted."""

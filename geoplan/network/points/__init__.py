"""Given points: a table of them, or one link with its profile."""

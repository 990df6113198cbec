"""A route as files, a map and a page for the field."""

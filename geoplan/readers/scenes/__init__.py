"""The buildings, trees, streets and ground of a job."""

"""The ground, buildings and vegetation of a job, in its working CRS."""

"""How good a fit is, and what is wrong with its inputs."""

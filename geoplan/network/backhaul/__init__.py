"""Radio links between the masts."""

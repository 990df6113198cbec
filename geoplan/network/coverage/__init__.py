"""Maps: every cell of an area, at once, in tiles or as the planner edits it."""

"""A planner's project on disk, edited in place."""

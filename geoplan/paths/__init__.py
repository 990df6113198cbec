"""The class and obstruction measures of straight paths from an antenna."""

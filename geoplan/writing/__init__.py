"""Writing files safely: all or none, and never over an input or a user's own file."""

"""Floor plans, and the tables that go with them."""

"""Any table, whatever it lists: its text, header, columns, numbers and positions."""

"""How large the cells are, and where."""

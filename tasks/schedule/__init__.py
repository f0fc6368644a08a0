"""A run around its solve: where it starts from, and the rows that it leaves."""

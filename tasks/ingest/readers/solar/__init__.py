"""Downloads from the solar resource databases."""

"""The definitions of the store's tables. schema.py gathers them."""

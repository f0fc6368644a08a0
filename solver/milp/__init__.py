"""MILPs as such, with nothing of power systems: writing, saving and solving them."""

"""The plant, its devices and the MILP."""

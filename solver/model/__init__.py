"""From a case to its MILP, and from a solution back to a plan."""

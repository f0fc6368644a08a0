"""Orders for a fleet of gensets, and a bound on their cost, by dynamic programming."""

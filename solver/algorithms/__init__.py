"""The ways of finding a plan, of explaining why there is none, and of appraising one."""

"""What to buy next, for the plant as it would really be run."""

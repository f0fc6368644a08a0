"""What a solve gives: the plan, its figures and its warnings."""

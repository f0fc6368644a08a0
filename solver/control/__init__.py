"""Running a plant as the day comes: guidance, the controller that follows it, and plain rules."""

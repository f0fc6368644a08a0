"""From a forecast to a few weighted scenarios: the paper's section 5."""

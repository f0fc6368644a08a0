"""Days that are over: their record, and what a policy would have done with them."""

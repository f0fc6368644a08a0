"""The costs ahead of a day, how they are worked out, and the controller that reads them."""

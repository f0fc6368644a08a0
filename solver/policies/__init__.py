"""The ways of running a plant that need no table of costs ahead. Each makes a request."""

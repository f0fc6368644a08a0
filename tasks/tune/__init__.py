"""Better settings for a site's own controller, from its own record."""

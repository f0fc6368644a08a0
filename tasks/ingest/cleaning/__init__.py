"""From a series as read to trusted values on the site's steps."""

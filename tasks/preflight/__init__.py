"""What `skerry check` understands of a site, before any plan is made."""

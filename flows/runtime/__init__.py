"""What the flows share: names, progress, artifacts, events and workers."""

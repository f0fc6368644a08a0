"""What the flows share: names, progress, artifacts, events and workers."""

# Here, since `skerry serve` needs it before Prefect may be imported.
FOLDER_VARIABLE = "SKERRY_WORKING_FOLDER"
"""`skerry serve` runs its flows from another folder than the one in which it was started."""

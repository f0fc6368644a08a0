"""Charts: what they show, their axes and paints, and their geometry."""

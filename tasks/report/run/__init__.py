"""A run, a revision or a comparison: its document, its JSON and its export."""

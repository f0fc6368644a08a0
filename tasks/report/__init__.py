"""A run as people read it: in the terminal, in the Prefect UI, as a page, and exported."""

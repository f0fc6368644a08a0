"""A document, and its three renderers: the terminal, Markdown and HTML."""

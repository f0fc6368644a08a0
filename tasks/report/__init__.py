"""Results as people and programs read them. Each is composed once, as a document."""

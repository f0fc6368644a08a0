"""Getting a source's data: from files, from services and from the archive."""

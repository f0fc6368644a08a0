"""Files and services in, tidy UTC series out."""

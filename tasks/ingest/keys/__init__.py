"""The keys with which a site file describes a source."""

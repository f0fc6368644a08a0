"""Reading a site file."""

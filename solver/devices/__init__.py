"""One file a device, holding its parameters and its equations."""

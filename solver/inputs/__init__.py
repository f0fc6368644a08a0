"""What a solve is given besides the devices: scenarios, state, options and the plant's rules."""

"""What a solve starts from: the run, its state and its scenario table."""

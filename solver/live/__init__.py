"""The controller on a real plant: it keeps time, doubts its readings, and does not chatter."""

"""An issued plan against the day that came."""

"""From sources to a forecast of the day and of its errors."""

"""From bytes to text, cells, numbers, times and units."""

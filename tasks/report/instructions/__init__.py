"""What to do, in order of time: the list that the page, the terminal and the UI all show."""

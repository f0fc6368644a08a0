"""What to do, in order of time: the sheet that the page, the terminal and the UI all show."""

"""Tables in words and rounded figures, which the terminal and the page both show."""

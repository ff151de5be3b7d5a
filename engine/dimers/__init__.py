"""Two rigid molecules on their own."""

"""What the readers and writers of text files share."""

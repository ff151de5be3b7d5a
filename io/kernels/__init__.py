"""Compiled readers and writers of text. Their callers check the arguments."""

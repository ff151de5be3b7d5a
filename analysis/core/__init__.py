"""The driver, and what all analyses share."""

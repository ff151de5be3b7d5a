"""Properties of one configuration."""

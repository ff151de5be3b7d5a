"""Built-in models, written from published parameters."""

"""Web pages of stores, and the demonstration."""

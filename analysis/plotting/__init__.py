"""Pictures of results and of frames."""

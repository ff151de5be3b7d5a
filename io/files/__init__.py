"""Where outputs lie, and who may write them."""

"""Files of other programs, and the objects of other libraries."""

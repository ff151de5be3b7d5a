"""Numbers as other programs print them, where those are not the physical ones."""

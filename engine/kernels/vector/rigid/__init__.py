"""The terms between rigid bodies, and SETTLE."""

"""The searches for a recursive filter."""

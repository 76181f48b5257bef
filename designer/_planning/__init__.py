"""Which stages a filter has, and which timing."""

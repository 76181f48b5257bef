"""The searches for an FIR."""

"""Integer coefficients: one module a method."""

"""The filter structures: what their coefficients mean, and what they cost."""

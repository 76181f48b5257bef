"""Real coefficients by convex optimization."""

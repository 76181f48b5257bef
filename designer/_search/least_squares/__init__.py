"""The least squared error at a given word length."""

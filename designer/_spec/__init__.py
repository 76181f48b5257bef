"""What a filter must do: the types, their reader, and the check of a filter against them."""

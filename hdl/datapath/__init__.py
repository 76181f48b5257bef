"""What is added to what: the forms, as words with exact ranges, and their proof."""

"""Word lengths, error bounds and the bit-exact reference model."""

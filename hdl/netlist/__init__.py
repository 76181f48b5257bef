"""Bits, registers, memories and modules."""

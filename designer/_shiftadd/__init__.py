"""Multiplication by constants with shifts and adders."""

"""Fits of chains of any length, against a matrix product state."""

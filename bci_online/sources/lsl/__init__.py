"""Finds, reads and writes LSL streams."""

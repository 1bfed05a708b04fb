"""Chunks and markers in, results out. No I/O."""

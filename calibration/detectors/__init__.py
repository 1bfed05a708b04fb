"""The detectors, one method a module."""

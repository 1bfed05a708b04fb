"""Transforms that detectors share: plain functions on arrays."""

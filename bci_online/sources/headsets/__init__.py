"""Headsets that are read directly, through BrainFlow, and put on LSL."""

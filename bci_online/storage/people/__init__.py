"""Whose each file in the data folder is, and what a withdrawal finds outside the lists."""

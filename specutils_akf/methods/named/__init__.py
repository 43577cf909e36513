"""Measure the lines that a user names."""

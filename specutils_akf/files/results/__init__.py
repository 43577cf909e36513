"""The result files that the package writes."""

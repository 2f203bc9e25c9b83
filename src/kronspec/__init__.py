"""Conditional independence graphs from matrix-valued time series."""

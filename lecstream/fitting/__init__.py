"""Fit a profile's thresholds to a user's images."""

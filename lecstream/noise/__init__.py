"""Measure a sensor's noise in its images, for the `live` profile."""

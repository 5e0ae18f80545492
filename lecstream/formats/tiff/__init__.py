"""TIFF: its directories, which DNG shares, and its images."""

"""Measure lecstream beside other codecs (docs/benchmarks.md)."""

"""Test vectors, and the tools that find where a port departs from them (docs/conformance.md)."""

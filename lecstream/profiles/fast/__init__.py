"""Profile `fast`, the one that a microcontroller runs (docs/spec/fast.md)."""

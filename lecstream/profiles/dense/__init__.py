"""Profile `dense`: adaptive prediction and summed contexts (docs/spec/dense.md)."""

"""The `live` profile (docs/spec/live.md)."""

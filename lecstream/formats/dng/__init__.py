"""DNG in both directions, and the camera tags that a stream keeps (docs/photographs.md)."""

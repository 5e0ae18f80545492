"""The `lar` profiles: an Interleaved S+P pyramid over a quadtree (docs/spec/lar.md)."""

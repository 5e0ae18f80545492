"""Profile `avcibas`: the coder of Avcibas, Memon, Sankur and Sayood (docs/spec/avcibas.md)."""

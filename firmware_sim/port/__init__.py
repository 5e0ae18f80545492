"""The C99 port of the codec (docs/porting.md), and the code that builds and exports it."""

"""The container: header, chunks, and what can be done without decoding. It knows no profile."""

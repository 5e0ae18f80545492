"""Rows to and from chunks, with no I/O: settings, the encoder, the decoder, and several cores."""

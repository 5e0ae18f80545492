"""The range coder and its adaptive probabilities. Compiled."""

"""What this installation has: compiled kernels, and optional packages."""

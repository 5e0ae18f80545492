"""Strike a finished run with power cuts and other faults, and check what recovery leaves."""

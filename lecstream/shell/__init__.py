"""What the `lecstream` and `firmware-sim` commands share: printing, files, options, exit codes."""

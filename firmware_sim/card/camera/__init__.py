"""The firmware, in Python or in C; the baselines that it is compared with; and time."""

"""A scenario's keys, and the shots that they describe."""

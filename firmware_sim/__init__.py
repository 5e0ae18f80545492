"""Tools for firmware teams: a sensor, a card, the C port and its serial harness."""

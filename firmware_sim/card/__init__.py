"""A camera on a simulated FAT card (docs/simulator.md). A policy plug-in needs these two names."""

from firmware_sim.card.policies import Cut, Policy

__all__ = ["Cut", "Policy"]

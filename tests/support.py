"""Shared by the tests."""

import os
import shutil

import numpy as np
import pytest

from firmware_sim.port.build import HOST, build


def needs(*tools):
    """Mark a test that needs system tools. Without them it is skipped, but never in CI."""
    missing = [tool for tool in tools if shutil.which(tool) is None]
    return pytest.mark.skipif(
        bool(missing) and not os.environ.get("CI"), reason=f"not installed: {', '.join(missing)}"
    )


def build_tool(output, **options):
    """Build the port's host tool, `lec`."""
    return build(output, [HOST / "tool.c"], **options)


def scene(height, width, channels=None, *, depth=8, noise=2.0, seed=0):
    """Waves, an edge and noise: enough like a photograph for a model to learn from."""
    top = (1 << depth) - 1
    y, x = np.mgrid[:height, :width]
    light = 0.45 + 0.2 * np.sin(x / 9 + seed) * np.cos(y / 13) + 0.25 * (x > y + width // 4)
    if channels:
        light = light[..., None] * np.linspace(1, 0.6, channels)
    samples = light * top + np.random.default_rng(seed).normal(0, noise, light.shape)
    return np.clip(samples.round(), 0, top).astype(np.uint8 if depth <= 8 else np.uint16)


def peak_error(a, b):
    return int(np.abs(a.astype(np.int64) - b.astype(np.int64)).max())


def noisy_bands(depth, black, read, gain, texture=1.0, seed=0):
    """Eight bands of 32 rows, from black to bright, and each sample's sigma."""
    levels = np.repeat([0, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7], 32)[:, None]
    light = levels * ((1 << depth) - black) * np.linspace(0.85, 1, 512) * texture
    sigma = np.sqrt(read**2 + gain * light)
    samples = np.random.default_rng(seed).normal(black + light, sigma).round()
    return samples.clip(0, (1 << depth) - 1).astype(np.uint16), sigma

"""Test a device over a serial line (docs/serial.md)."""

"""What can go wrong between the host and a device."""

from lecstream.errors import LecError


class DeviceError(LecError):
    """A device cannot be built, started or reached, or has gone."""


class DeadlineError(DeviceError):
    """The line is open, but the device does not finish in time."""


class PortReturnedError(DeviceError):
    """The port went away and is open again. What was on the line is lost."""


class ProtocolError(DeviceError):
    """A device's frames are sound, but what they say is not."""

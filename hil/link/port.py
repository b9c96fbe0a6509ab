"""One of pyserial's ports, with failures that name their cause and its cure."""

import errno
import select
import socket
from contextlib import suppress
from typing import Any

import serial
from serial.tools.list_ports import comports

from hil.errors import InputError

# pyserial lets the error of a driver that rejects a setting through as it is.
try:
    from termios import error as _DriverError
except ImportError:  # Windows has none
    _DriverError = OSError  # type: ignore[assignment,misc]

_FAILURES = (OSError, ValueError, OverflowError, NotImplementedError, _DriverError)
_LARGEST_READ = 1 << 16
_WAIT_S = 0.05  # of one read, so that a stop is noticed soon
_WRITE_TIMEOUT_S = 1.0
_IN_USE = "another program is using the port; close that one (gpsd and ModemManager take ports)"
_FORBIDDEN = (
    "permission to open the port is denied; join its group (often dialout) and log in again"
)
_NO_PORT = "this is not a serial port; to read a log, use leonav replay"
_CAUSES = {
    errno.EACCES: _FORBIDDEN,
    errno.EPERM: _FORBIDDEN,
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,
    errno.ENOTTY: _NO_PORT,
    errno.EISDIR: _NO_PORT,
    errno.ECONNREFUSED: "the connection is refused; check the address, and that its server runs",
}


class LinkLostError(Exception):
    """The port was open, and has failed."""


class UnreachableError(InputError):
    """The peer does not answer now, but may later."""


class BaudRejectedError(InputError):
    """The port may open at another rate."""


class Port:
    def __init__(self, address: str, baud: int) -> None:
        self.has_baud = not address.lower().startswith("socket://")
        self.is_remote = address.lower().startswith(("socket://", "rfc2217://"))
        try:
            self._serial: Any = serial.serial_for_url(
                address, baud, exclusive=True, do_not_open=True
            )
            # pyserial's own waiting read loses what it has gathered if the link then breaks.
            self._can_select = not self.has_baud or hasattr(self._serial, "nonblocking")
            self._serial.timeout = 0 if self._can_select else _WAIT_S
            if self._can_select:  # RFC 2217 has no such limit
                self._serial.write_timeout = _WRITE_TIMEOUT_S
            # Opening would throw away the bytes that have come already.
            for name in ("reset_input_buffer", "_reset_input_buffer"):
                setattr(self._serial, name, lambda: None)
            self._serial.open()
        except _FAILURES as error:
            if _rejects_baud(error):
                raise BaudRejectedError(
                    f"{address}: the port's driver rejects {baud} baud; give another with --baud"
                ) from None
            is_down = self.is_remote and isinstance(error.__context__, OSError)
            kind = UnreachableError if is_down else InputError
            raise kind(f"{address}: {_explain(error)}") from None

    @property
    def baud(self) -> int:
        return int(self._serial.baudrate)

    def try_baud(self, baud: int) -> bool:
        """Not every adapter has every rate. One that it lacks leaves the port as it was."""
        before = self.baud
        try:
            self._serial.baudrate = baud
        except _FAILURES:
            with suppress(*_FAILURES):  # pyserial has already noted the new rate
                self._serial.baudrate = before
            return False
        return True

    def read(self) -> bytes:
        """As soon as there is anything, or nothing after a moment."""
        try:
            if not self._can_select:
                return bytes(self._serial.read(self._serial.in_waiting or 1))
            is_ready = select.select([self._serial], [], [], _WAIT_S)[0]
            return bytes(self._serial.read(_LARGEST_READ)) if is_ready else b""
        except OSError as error:
            raise LinkLostError from error

    def write(self, data: bytes) -> None:
        with suppress(OSError):  # there may be bytes left to read; a broken link shows after them
            self._serial.write(data)

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()


def _rejects_baud(error: BaseException) -> bool:
    if isinstance(error, ValueError | NotImplementedError):
        return "baud" in str(error)
    return isinstance(error, _DriverError) and error.args[:1] == (errno.EINVAL,)


def _explain(error: BaseException) -> str:
    """pyserial wraps the system's error, and not always with its number."""
    root = error.__context__ or error
    number = root.args[0] if root.args else None
    if isinstance(root, socket.gaierror):
        return "there is no such host; check the address"
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        known = ", ".join(sorted(port.device for port in comports())[:8])
        advice = f"this machine has {known}" if known else "is the receiver plugged in?"
        return f"there is no such port; {advice}"
    if isinstance(number, int) and number in _CAUSES:
        return _CAUSES[number]
    if isinstance(root, OSError):
        return f"the port cannot be opened: {root.strerror or root}"
    if isinstance(root, _DriverError):
        return f"the port cannot be set up: {root.args[-1]}"
    return (
        "this address or baud rate cannot be used; give a device, socket://HOST:PORT or "
        "rfc2217://HOST:PORT, and a rate such as 115200"
    )

"""The receiver's end of a pseudo-terminal or of a TCP connection, for one client at a time."""

import fcntl
import os
import select
import socket
import sys
import termios
import time
import tty
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

from hil.problems import InputError
from hil.writers.output_file import naming_failures

_LARGEST_READ = 1 << 16
_LOOK_S = 0.02
_FAREWELL_S = 2.0


class ClientLeftError(Exception):
    pass


class Line(ABC):
    address: str  # as pyserial takes it
    _fd: int

    @abstractmethod
    def plug_in(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def wait_for_client(self) -> None: ...

    @abstractmethod
    def wait_until_read(self) -> None:
        """Since unplugging would take what is unread with it."""

    def is_set_to(self, baud: int) -> bool:
        return True

    def exchange(self, data: bytes | bytearray, wait_s: float) -> tuple[int, bytes]:
        """How much of `data` was sent, and what came. It waits only until there is either."""
        readable, writable, _ = select.select([self._fd], [self._fd] if data else [], [], wait_s)
        try:
            if readable and not (came := os.read(self._fd, _LARGEST_READ)):
                raise ClientLeftError
            return os.write(self._fd, data) if writable else 0, came if readable else b""
        except BlockingIOError:
            return 0, b""
        except OSError:
            raise ClientLeftError from None


class Terminal(Line):
    """`link` is a name that stays the same, while the device's changes each time it is made."""

    def __init__(self, link: Path | None) -> None:
        self._link, self._fd = link, -1

    def plug_in(self) -> None:
        self._fd, device = os.openpty()
        self._device = os.ttyname(device)
        tty.setraw(device)
        os.close(device)  # so that the terminal hangs up whenever no client has it open
        os.set_blocking(self._fd, False)
        self.address = str(self._link or self._device)
        if self._link:
            with naming_failures(self._link):
                if self._is_left_over(self._link):
                    self._link.unlink()
                if os.path.lexists(self._link):
                    raise InputError(
                        "it exists, and would be lost; choose another name", self._link
                    )
                self._link.symlink_to(self._device)

    def _is_left_over(self, link: Path) -> bool:
        """By a server that was killed: its terminal is gone, or has become this one."""
        if not link.is_symlink() or link.readlink().parent != Path(self._device).parent:
            return False
        return not link.exists() or str(link.readlink()) == self._device

    def unplug(self) -> None:
        if self._fd < 0:
            return
        with suppress(OSError):
            if self._link and str(self._link.readlink()) == self._device:
                self._link.unlink()
        os.close(self._fd)
        self._fd = -1

    def wait_for_client(self) -> None:
        while not self._has_client():
            time.sleep(_LOOK_S)

    def wait_until_read(self) -> None:
        # Bytes take a moment to cross the kernel, so one empty look proves nothing.
        empty_looks = 0
        while empty_looks < 5 and self._has_client():
            time.sleep(_LOOK_S)
            empty_looks = 0 if self._unread() else empty_looks + 1

    def is_set_to(self, baud: int) -> bool:
        return bool(termios.tcgetattr(self._fd)[tty.OSPEED] == getattr(termios, f"B{baud}", None))

    def _has_client(self) -> bool:
        poller = select.poll()
        poller.register(self._fd, select.POLLHUP)
        return not poller.poll(0)

    def _unread(self) -> int:
        try:
            device = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:  # the client has it to itself
            return 0
        try:
            return int.from_bytes(fcntl.ioctl(device, termios.FIONREAD, bytes(4)), sys.byteorder)
        finally:
            os.close(device)


class Socket(Line):
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._server: socket.socket | None = None
        self._client: socket.socket | None = None

    def plug_in(self) -> None:
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        try:
            self._server = socket.create_server((self._host, self._port), family=family)
        except OSError as error:
            cause = (error.strerror or "").partition(" (")[0]
            raise InputError(f"cannot listen on {self._host}, port {self._port}: {cause}") from None
        self._port = self._server.getsockname()[1]
        self.address = (
            f"socket://{f'[{self._host}]' if ':' in self._host else self._host}:{self._port}"
        )

    def unplug(self) -> None:
        for end in filter(None, (self._server, self._client)):
            end.close()
        self._server = self._client = None

    def wait_for_client(self) -> None:
        assert self._server is not None
        if self._client:
            self._client.close()
        self._client = self._server.accept()[0]
        self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.setblocking(False)
        self._fd = self._client.fileno()

    def wait_until_read(self) -> None:
        """Closing with a command unread would reset the connection, and void what is under way."""
        assert self._server is not None and self._client is not None
        self._server.close()
        end_s = time.monotonic() + _FAREWELL_S
        with suppress(OSError, ClientLeftError):
            self._client.shutdown(socket.SHUT_WR)
            while time.monotonic() < end_s:
                self.exchange(b"", _LOOK_S)

"""One connection to an NTRIP caster, of version 1 or 2, with or without TLS."""

import logging
import re
import socket
import ssl
import time
from contextlib import suppress
from urllib.parse import unquote, urlsplit

from pygnssutils import VERBOSITY_CRITICAL, GNSSNTRIPClient

from hil.errors import InputError, listed
from hil.link.credentials import WHERE, find_credentials
from hil.link.port import LinkLostError, UnreachableError

ANSWER_S = 10
_PORTS = {"ntrip": 2101, "ntrips": 443}
_WAIT_S = 0.05  # of one read, so that a stop is noticed soon
_LARGEST_READ = _LONGEST_HEADER = 1 << 16
_LARGEST_TABLE = 4 << 20
_ICY = b"ICY 200 OK\r\n"  # version 1, after which the data may follow at once
_CHUNK_START = re.compile(rb"\s*([0-9A-Fa-f]+)[^\n]*\n")
_NO_CASTER = "it does not answer as an NTRIP caster does; check the port, and whether it needs TLS"


class Caster(GNSSNTRIPClient):  # type: ignore[misc]
    """pygnssutils connects, and makes the request and parses the answer.

    Its own loop is not used: that drops the first bytes of a stream, spins on a closed socket, logs
    the password, and gives up after a few attempts.
    """

    def __init__(self, address: str) -> None:
        super().__init__(timeout=ANSWER_S, verbosity=VERBOSITY_CRITICAL)
        self.logger = logging.Logger(__name__, logging.CRITICAL + 1)  # outside the tree of loggers
        try:
            parts = urlsplit(address)
            host, port = parts.hostname, parts.port or _PORTS[parts.scheme]
            if not (host and host.encode("idna") and re.fullmatch(r"(/[\w.+~-]*)?", parts.path)):
                raise ValueError
            if parts.query or parts.fragment:
                raise ValueError
        except (KeyError, ValueError):  # it is not quoted, since it may hold a password
            raise InputError("a caster's address has the form ntrip://HOST:PORT/MOUNT") from None
        self._address, self._mount = address, parts.path[1:]
        self._credentials = login = find_credentials(host, unquote(parts.username or ""))
        self.settings = {
            "server": host,
            "port": port,
            "https": parts.scheme == "ntrips",
            "mountpoint": self._mount,
            "ntripuser": login.user if login else "",
            "ntrippassword": login.password if login else "",
        }

    def open(self) -> "CasterStream":
        """Raises `UnreachableError` for what may pass, and `InputError` for a refusal."""
        connection = None
        try:
            connection = self._open_connection(self.settings)
            connection.sendall(self._set_headers(self.settings).encode(errors="surrogateescape"))
            stream = self._answer(connection)
            connection = None
            return stream
        except ssl.SSLCertVerificationError as error:
            cause = f"its certificate cannot be verified: {error.verify_message}"
            raise InputError(cause, self._address) from None
        except UnicodeError:  # its text would quote the password
            raise InputError("the user or the password is not valid text", self._address) from None
        except OSError as error:
            raise UnreachableError(_explain(error), self._address) from None
        finally:
            if connection:
                connection.close()

    def _answer(self, connection: socket.socket) -> "CasterStream":
        body = self._read_header(connection)
        stream = CasterStream(connection, body, "chunked" in self._transfer_encoding)
        code = self.status["code"]
        if code == 200 and self.is_sourcetable:
            raise InputError(self._explain_table(stream), self._address)
        if code == 200 and not self.content_type.startswith("text/html"):
            return stream
        kind = UnreachableError if code >= 500 or code in (408, 409, 429) else InputError
        raise kind(self._explain_status(code), self._address)

    @property
    def _transfer_encoding(self) -> str:
        return str(self._response_headers.get("transfer-encoding", "")).lower()

    def _read_header(self, connection: socket.socket) -> bytes:
        """Returns the bytes that came after it."""
        data, end_s = b"", time.monotonic() + ANSWER_S
        while not (data.startswith(_ICY) or b"\r\n\r\n" in data):
            if time.monotonic() > end_s or len(data) > _LONGEST_HEADER:
                raise UnreachableError(_NO_CASTER, self._address)
            if not (more := connection.recv(_LARGEST_READ)):
                if not data:
                    raise ConnectionResetError
                more = b"\r\n\r\n"  # some casters end a refusal without an empty line
            data += more
            if not re.match(rb"(HTTP/\S+|ICY|SOURCETABLE) \d{3}\b|[ -~]{,16}\Z", data):
                raise InputError(_NO_CASTER, self._address)
        self._response_headers: dict[str, str] = {}
        is_icy = data.startswith(_ICY)
        body: bytes = self._parse_response_header(_ICY if is_icy else data)
        return data.removeprefix(_ICY) if is_icy else body

    def _explain_status(self, code: int) -> str:
        if code == 401 and (login := self._credentials):
            return (
                f"the caster refuses the user {login.user} or the password (from {login.origin}); "
                "check both, and that the account may use this mount"
            )
        causes = {
            200: _NO_CASTER,
            401: f"the caster needs a user and a password; {WHERE}",
            403: "the caster forbids this mount to this account; ask its operator",
            404: f"the caster has no mount {self._mount}; leave it out to see those that it has",
        }
        return causes.get(code, f"the caster answers with status {code}")

    def _explain_table(self, stream: "CasterStream") -> str:
        text, end_s = b"", time.monotonic() + ANSWER_S
        with suppress(LinkLostError):
            while b"ENDSOURCETABLE" not in text[-99:] and len(text) < _LARGEST_TABLE:
                text += stream.read()
                if time.monotonic() > end_s:
                    break
        rows = self._parse_sourcetable(text.decode(errors="replace"))
        names = [row[0] for row in rows]
        if self._mount in names:
            return "the caster lists this mount, but sends its source table instead; it may be down"
        ssr = [row[0] for row in rows if re.search("1057|1060|1240|1243|4076|SSR", ";".join(row))]
        offer = f"it has {listed(ssr or names)}" if names else "it lists none"
        cause = f"there is no mount {self._mount}" if self._mount else "no mount is given"
        return f"{cause}, so the caster sends its source table; {offer}"


class CasterStream:
    """It is read as a `Port` is."""

    is_remote = True

    def __init__(self, connection: socket.socket, first: bytes, is_chunked: bool) -> None:
        self._connection, self._first, self._is_chunked = connection, first, is_chunked
        self._held, self._left = b"", 0  # of a chunk's heading, and of its data
        connection.settimeout(_WAIT_S)

    def read(self) -> bytes:
        data, self._first = self._first, b""
        try:
            if not (data := data or self._connection.recv(_LARGEST_READ)):
                raise LinkLostError
        except TimeoutError:
            return b""
        except OSError as error:
            raise LinkLostError from error
        return self._without_headings(data) if self._is_chunked else data

    def close(self) -> None:
        self._connection.close()

    def _without_headings(self, data: bytes) -> bytes:
        """RFC 9112, 7.1. The library's decoder loses data if a read ends right after a chunk's."""
        data, parts = self._held + data, []
        while data and (self._left or (heading := _CHUNK_START.match(data))):
            if not self._left:
                assert heading
                self._left, data = int(heading[1], 16), data[heading.end() :]
            parts.append(data[: self._left])
            data, self._left = data[len(parts[-1]) :], self._left - len(parts[-1])
        if len(data) > _LONGEST_HEADER:
            raise LinkLostError
        self._held = data
        return b"".join(parts)


def _explain(error: OSError) -> str:
    if isinstance(error, socket.gaierror):
        return "there is no such host; check the address"
    if isinstance(error, ConnectionRefusedError):
        return "the connection is refused; check the address, and that its server runs"
    if isinstance(error, TimeoutError):
        return f"there is no answer within {ANSWER_S} s"
    if isinstance(error, ssl.SSLError):
        return "it does not speak TLS; check the port, or use ntrip://"
    if isinstance(error, ConnectionError):
        return "it closes the connection without an answer; if it needs TLS, use ntrips://"
    return f"it cannot be reached: {error.strerror}"

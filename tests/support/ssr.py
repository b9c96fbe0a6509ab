"""State-space messages written bit by bit, and a caster on the loopback interface."""

import base64
import socket
from contextlib import suppress
from queue import Empty, Queue
from threading import Event, Thread

from hil.receivers.rtcm.framer import to_frame

ORBIT = ((22, 1e-4), (20, 4e-4), (20, 4e-4), (21, 1e-6), (19, 4e-6), (19, 4e-6))
CLOCK = ((22, 1e-4), (21, 1e-6), (27, 2e-8))
_RTCM = ({"G": 1057, "E": 1240, "C": 1258}, "orbit clock biases combined ura high-rate")
_IGS = ({"G": 21, "E": 61, "C": 101}, "orbit clock combined high-rate biases phases ura")
_INTERVALS_S = (1, 2, 5, 10, 15, 30, 60, 120)


def packed(fields):
    bits = "".join(f"{round(value) % (1 << size):0{size}b}" for size, value in fields if size)
    bits += "0" * (-len(bits) % 8)
    return to_frame(int(bits, 2).to_bytes(len(bits) // 8))


def message(
    kind, seconds, rows, system="G", igs=False, interval_s=1, iod=0, service=7, regional=False
):
    """`rows` has each PRN's `issue`, `orbit`, `clock`, `high_rate`, `ura` or `biases`, as sent."""
    firsts, order = _IGS if igs else _RTCM
    number = firsts[system] + order.split().index(kind)
    has_orbit = kind in ("orbit", "combined")
    datum, names = [(1, regional)] * has_orbit, [(4, iod), (20, service)]
    fields = [(12, 4076), (3, 1), (8, number)] if igs else [(12, number)]
    fields += [(20, seconds), (4, _INTERVALS_S.index(interval_s)), (1, 0)]
    fields += [*(names + datum if igs else datum + names), (6, len(rows))]
    for prn, row in rows.items():
        fields.append((6, prn))
        if has_orbit:
            fields.append((8 if igs else {"G": 8, "E": 10, "C": 18}[system], row.get("issue", 0)))
            fields += _scaled(ORBIT, row.get("orbit", ()))
        if kind in ("clock", "combined"):
            fields += _scaled(CLOCK, row.get("clock", ()))
        if kind == "high-rate":
            fields += _scaled(CLOCK[:1], [row["high_rate"]])
        if kind == "ura":
            fields.append((6, row["ura"]))
        if kind == "biases":
            fields.append((5, len(row["biases"])))
            for signal, bias_m in row["biases"].items():
                fields += [(5, signal), (14, bias_m / 0.01)]
    return packed(fields)


def _scaled(layout, values):
    values = [*values, *[0] * len(layout)]
    return [(size, value / unit) for (size, unit), value in zip(layout, values, strict=False)]


def frame_name(name):
    return packed([(12, 1300), (5, len(name)), *((8, one) for one in name.encode()), (16, 0)])


TABLE = b"STR;BASE;;RTCM 3.2;1077(1)\r\nSTR;SSRA;;RTCM 3.1;1060(5)\r\nENDSOURCETABLE\r\n"


class Caster:
    """It has the mount SSRA, sends what is put in `outbox`, and hangs up for a None."""

    def __init__(self, login="ada:s3cret/#@word", version=2, tls=None):
        self.outbox, self.requests, self.login, self.answer = Queue(), [], login, None
        self._version, self._tls, self._closed = version, tls, Event()
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(0.02)
        self.port = self._server.getsockname()[1]
        self.address = f"ntrip://127.0.0.1:{self.port}/SSRA"
        self._thread = Thread(target=self._serve)
        self._thread.start()

    def close(self):
        self._closed.set()
        self._thread.join()
        self._server.close()

    def _serve(self):
        while not self._closed.is_set():
            with suppress(OSError):
                client = self._server.accept()[0]
                client.settimeout(10)
                with self._tls.wrap_socket(client, True) if self._tls else client as client:
                    self._talk(client)

    def _talk(self, client):
        self.requests.append(request := client.recv(4096))
        if refusal := self.answer or self._refusal(request):
            client.sendall(refusal)
            return
        start = b"ICY 200 OK\r\n"
        if self._version == 2:
            start = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n"
            start += b"Content-Type: gnss/data\r\n\r\n"
        while not self._closed.is_set():
            try:
                data = self.outbox.get(timeout=0.02)
            except Empty:
                data = b""
            if data is None:
                return
            if data and self._version == 2:
                data = b"%x\r\n%s\r\n" % (len(data), data)
            client.sendall(start + data)
            start = b""

    def _refusal(self, request):
        mount = request.split()[1]
        if mount != b"/SSRA" and self._version == 1:
            return b"SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\n\r\n" + TABLE
        if mount == b"/":
            return b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n" + TABLE
        if mount != b"/SSRA":
            return b"HTTP/1.1 404 Not Found\r\n\r\n"
        if self.login and b"Basic " + base64.b64encode(self.login.encode()) + b"\r" not in request:
            # A careless caster quotes the request.
            return b"HTTP/1.1 401 Unauthorized\r\nContent-Type: text/plain\r\n\r\n" + request
        return None

"""The exported core, its builds, and the lines that lead to them."""

import os
import select
import socket
import subprocess
import tty
from contextlib import contextmanager, suppress
from threading import Thread

import pytest

from benchmarks import images
from leonav_tools.export.folder import export_core
from onboard import Config
from tests.support.real_data import program

SANITIZERS = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    export_core(folder := tmp_path_factory.mktemp("exported"), Config())
    return folder


@pytest.fixture(scope="session")
def m7_image(exported, tmp_path_factory):
    for name in images.PROGRAMS:
        program(name)
    return images.build_image(exported, tmp_path_factory.mktemp("m7"))


@pytest.fixture(scope="session")
def desk_image(exported, tmp_path_factory):
    """The flight build's sizes on this machine, under the sanitizers."""
    program("cmake")
    folder = images.build(
        exported, tmp_path_factory.mktemp("desk"), f"-DCMAKE_C_FLAGS={SANITIZERS}"
    )
    return folder / "leonav_pil"


@contextmanager
def on_terminal(image):
    """Gives the name of a pseudo-terminal at whose other end `image` runs."""
    own, device = os.openpty()
    tty.setraw(device)
    with subprocess.Popen([image], stdin=own, stdout=own) as process:
        try:
            yield os.ttyname(device)
        finally:
            process.kill()
            os.close(own)
            os.close(device)


@contextmanager
def relayed(address, change):
    """A line to `address` on which `change(data, is_request)` has its way; None cuts it."""
    server, device = (
        socket.create_server(("127.0.0.1", 0)),
        os.open(address, os.O_RDWR | os.O_NOCTTY),
    )
    server.settimeout(30)

    def relay():
        with suppress(OSError), server.accept()[0] as client:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            ends = {client.fileno(): device, device: client.fileno()}
            while ready := select.select(list(ends), [], [], 30)[0]:
                data = os.read(ready[0], 1 << 16)
                if not data or (data := change(data, ready[0] != device)) is None:
                    return
                os.write(ends[ready[0]], data)

    thread = Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"
    finally:
        thread.join(30)
        server.close()
        os.close(device)

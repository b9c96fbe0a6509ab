"""The manual's text, and its commands as a reader would type them into a shell."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

from benchmarks import images
from benchmarks.processes import LEONAV
from tests.support.bench import wait_for
from tests.support.capped import ENVIRONMENT
from tests.support.real_data import ROOT, program

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# From the Python that runs the tests, whatever is on the path.
OWN = {"leonav": LEONAV, "dask": [sys.executable, "-m", "dask"]}
PORTS = r"(?:(?<=127\.0\.0\.1:)|(?<=--port ))\d+"


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def section(page, title):
    text = (ROOT / f"docs/{page}.md").read_text()
    return text.split(f"\n## {title}\n")[1].partition("\n## ")[0]


def run_example(example, folder):
    """Each command has to succeed. One that ends in & is waited for, and ended at the end."""
    for name in images.PROGRAMS if "cortex-m7" in example else ():
        program(name)
    with ExitStack() as stack:
        for line in with_free_ports(example).replace("\\\n", "").splitlines():
            name, _, rest = line.partition(" ")
            start = OWN.get(name) or [name if "/" in name else program(name)]
            command = f"exec {shlex.join(start)} {rest.removesuffix('&')}"
            options = {
                "shell": True,
                "cwd": folder,
                "env": ENVIRONMENT,
                "stdin": subprocess.DEVNULL,
            }
            if line.endswith("&"):
                stack.enter_context(in_background(command, options))
            else:
                assert subprocess.run(command, timeout=600, **options).returncode == 0, line


def with_free_ports(example):
    with ExitStack() as stack:
        servers = {
            port: stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            for port in set(re.findall(PORTS, example))
        }
        return re.sub(PORTS, lambda port: str(servers[port[0]].getsockname()[1]), example)


@contextmanager
def in_background(command, options):
    def is_ready():
        assert process.poll() is None, command
        if link := re.search(r"--link (\S+)", command):
            return (options["cwd"] / link[1]).exists()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", int(re.findall(PORTS, command)[0]))) == 0

    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            wait_for(is_ready)
            yield
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

"""The command in a process of its own, under the limits that `ulimit` sets."""

import os
import resource
import subprocess

from benchmarks.processes import LEONAV
from tests.support.real_data import ROOT

ENVIRONMENT = {**os.environ, "PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'tools'}"}


def capped(*arguments, memory=None, seconds=None, file_size=None, **options):
    """Sizes are bytes, and the time is the processor's, so a busy machine does not count."""
    limits = {
        resource.RLIMIT_AS: memory,
        resource.RLIMIT_CPU: seconds,
        resource.RLIMIT_FSIZE: file_size,
    }

    def apply():
        for kind, limit in limits.items():
            if limit is not None:
                resource.setrlimit(kind, (limit, limit))

    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    command = [*LEONAV, *map(str, arguments)]
    environment = {**ENVIRONMENT, "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(command, preexec_fn=apply, env=environment, text=True, **options)

"""Takes from this Python what that of Windows lacks. It must come before any other import."""

import multiprocessing
import os
import select
import signal
import socket
import subprocess  # noqa: F401 - it and tempfile choose their ways by the system's real name
import sys
import tempfile  # noqa: F401

MODULES = "fcntl grp pty pwd readline resource syslog termios tty"
NAMES = {
    os: """fork forkpty openpty ttyname setsid setpgid killpg wait wait3 wait4 waitid nice
        getuid geteuid getgid getloadavg sched_getaffinity sched_setaffinity sysconf uname mkfifo
        chown fchown fchmod pread pwrite posix_fadvise sendfile statvfs register_at_fork
        O_NONBLOCK O_NOCTTY""",
    signal: """SIGHUP SIGALRM SIGCHLD SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGTSTP SIGUSR1 SIGUSR2
        SIGWINCH alarm pause setitimer siginterrupt sigwait pthread_kill pthread_sigmask""",
    select: "poll epoll POLLHUP POLLIN",
    socket: "AF_UNIX MSG_DONTWAIT MSG_NOSIGNAL SO_REUSEPORT",
}


def take_away():
    multiprocessing.set_start_method("spawn", force=True)
    sys.modules.update(dict.fromkeys(MODULES.split()))
    for module, names in NAMES.items():
        for name in names.split():
            vars(module).pop(name, None)

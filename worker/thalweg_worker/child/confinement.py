"""What a child does to itself before it takes any caller's work."""

import ctypes
import gc
import os
import resource
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from thalweg_worker.child.channel import Channel
from thalweg_worker.logs import configure_logging
from thalweg_worker.settings import WorkerSettings

_PR_SET_PDEATHSIG = 1


def enter(settings: WorkerSettings) -> Channel:
    """The channel to the parent, whose descriptor and process id are the program's arguments."""
    descriptor, parent = map(int, sys.argv[1:])
    # A terminal or an init system signals the whole group. The parent decides what becomes of the work.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    _die_with(parent)
    _limit_memory(settings.memory_limit)
    configure_logging(settings)
    # The libraries' objects last for good, and the collector need not go through them again and again.
    gc.freeze()
    return Channel(socket.socket(fileno=descriptor))


def _die_with(parent: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    threading.Thread(target=_exit_once_orphaned, args=[parent], daemon=True).start()


def _exit_once_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _limit_memory(limit: int) -> None:
    """The parent watches resident memory. This stops an allocation too large to wait for that.

    Libraries reserve far more address space than they touch, so the cap is generous.
    """
    cap = psutil.Process().memory_info().vms + 4 * limit
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (cap, resource.getrlimit(resource.RLIMIT_AS)[1]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # If the machine or the container runs out first, the kernel should take the child and not the parent.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")

"""Checks that take more than they may. Both give up by themselves in the end."""

import time


def spin(bench, task):
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        pass
    return [b"spun"]


def grow(bench, task):
    hoard = b"x" * 2**28
    time.sleep(30)
    return [hoard[:1]]

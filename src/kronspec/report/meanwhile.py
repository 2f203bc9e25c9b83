"""Doing one piece of work on a second core. Threads would not help, as drawing is all Python."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")


def can_fork() -> bool:
    """Elsewhere a forked process is unsafe, and a new one would import everything again."""
    return sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1


@contextmanager
def meanwhile(work: Callable[[], T], fork: bool) -> Iterator[Callable[[], T]]:
    """Yield a function that returns the result of `work`, which with `fork` starts at once.

    Work that fails in the other process is done again in this one, where its error is raised.
    """
    if not fork:
        yield work
        return
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def send() -> None:
        receiver.close()  # Or a send would wait for ever, once the first process is killed.
        with suppress(Exception, KeyboardInterrupt):
            sender.send(work())

    def result() -> T:
        with suppress(EOFError, OSError):
            return receiver.recv()
        return work()

    child = multiprocessing.get_context("fork").Process(target=send)
    with sender, suppress(OSError):
        child.start()
    try:
        yield result
    finally:
        receiver.close()
        if child.pid is not None:
            child.kill()
            child.join()

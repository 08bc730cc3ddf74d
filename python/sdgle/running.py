"""Long calls: their threads, their messages, and Ctrl-C."""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from . import _core

Result = TypeVar("Result")

_threads = 0
_quiet = False


class DataWarning(UserWarning):
    """A doubt about the data or a result: what the command prints as a warning."""


def set_threads(threads: int) -> None:
    """The threads of later calls; 0 for OpenMP's own choice. No result depends on it."""
    global _threads
    if not 0 <= threads <= 1024:
        raise _core.UsageError(f"threads={threads}: give a whole number from 0 to 1024")
    _threads = threads


def set_quiet(quiet: bool = True) -> None:
    """Silences progress and notes. Warnings stay."""
    global _quiet
    _quiet = quiet


class _Display:
    """Progress on one line of standard error, which the next message overwrites."""

    def __init__(self) -> None:
        self.width = 0
        self.doubts: list[str] = []

    def show(self, text: str, stays: bool) -> None:
        if _quiet or not (text or self.width):
            return
        cleared = "\r" + " " * self.width + "\r" if self.width else ""
        print(cleared + text, end="\n" if stays else "", file=sys.stderr, flush=True)
        self.width = 0 if stays else len(text)

    def update(self) -> None:
        for kind, text in _core.take_messages():
            if kind == "warning":
                self.doubts.append(text)
            else:
                self.show(text, stays=kind == "note")


def _depth_of_the_caller() -> int:
    """The stack level, as `warnings.warn` counts it, of the nearest frame outside this package."""
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        depth, frame = depth + 1, frame.f_back
    return depth


def long_call(work: Callable[[], Result], reword: Callable[[str], str] = str) -> Result:
    """Does the work on another thread, so that this one can show its messages and take Ctrl-C."""

    def task() -> Result:
        _core.set_threads(_threads)
        return work()

    display = _Display()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(task)
        try:
            while wait([future], timeout=0.05).not_done:
                display.update()
        except BaseException:
            _core.set_stop_requested(True)
            future.add_done_callback(lambda _: _core.set_stop_requested(False))
            wait([future])
            raise
        finally:
            display.update()
            display.show("", stays=False)
    for doubt in dict.fromkeys(display.doubts):
        warnings.warn(reword(doubt), DataWarning, stacklevel=_depth_of_the_caller())
    problem = future.exception()
    if isinstance(problem, _core.Error):
        raise type(problem)(reword(str(problem))) from None
    return future.result()

"""Forces from outside, and the start of a run."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from .data import Source, Trajectories, call_with_data
from .running import long_call

Array = NDArray[np.float64]
Force = ArrayLike | Callable[[Array, float], ArrayLike]
"""In energy per CV unit: a number for each CV, or a function of points of shape (n, m) and of the time."""


def split_force(force: Force | None) -> tuple[list[float], Callable[[Array, float], Array] | None]:
    """A constant force, or a function that gives one number for each of a batch's."""
    if force is None:
        return [], None
    if not callable(force):
        return np.asarray(force, dtype=np.float64).ravel().tolist(), None

    def drive(q: Array, t: float) -> Array:
        values = np.asarray(force(q, t), dtype=np.float64)
        if values.shape == (len(q),) and q.shape[1] == 1:
            values = values[:, None]
        if values.shape not in ((), q.shape[1:], q.shape):
            raise _core.UsageError(f"the force gave the shape {values.shape} for points of the shape {q.shape}")
        return np.ascontiguousarray(np.broadcast_to(values, q.shape))

    return [], drive


def start_run(model: _core.Model, history: Source, force: Force | None, options: dict[str, Any]) -> _core.Simulation:
    constant, drive = split_force(force)
    return call_with_data(
        "simulate",
        lambda settings, frames: _core.Simulation(settings, frames, model, drive),
        history,
        {**options, "force": constant},
        files="history",
    )


def next_frames(run: _core.Simulation, time: float) -> Trajectories:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return Trajectories(long_call(lambda: run.run(time, memory / 2)))

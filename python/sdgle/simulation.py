"""A model's run, step by step."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from .data import ReadOptions, Source, Trajectories, frames_of
from .running import long_call

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .model import Model

Array = NDArray[np.float64]
Force = ArrayLike | Callable[[Array, float], ArrayLike]
"""In energy per CV unit: a number for each CV, or a function of points of shape (n, m) and of the time."""


class State(NamedTuple):
    """The whole state of each replica, as arrays of the shapes (replicas, m), (replicas, m) and (replicas, d)."""

    q: Array
    p: Array
    chi: Array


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


class Simulation:
    """Replicas of a model that can be stepped, read and set, so that another sampler can drive them.

    They start from equilibrium; from `start`, one point or several to be taken in turn; or from the last frame of
    `history`, which is read as by `read`. `every` is the time that one step covers.
    """

    def __init__(
        self,
        model: "Model",
        replicas: int = 1,
        every: float | None = None,
        start: ArrayLike | None = None,
        seed: int = 1,
        *,
        history: Source | None = None,
        force: Force | None = None,
        **reading: "Unpack[ReadOptions]",
    ) -> None:
        if history is None and reading:
            raise TypeError(f"unexpected keyword argument {min(reading)!r}")
        starts = [] if start is None else model._points(start)[0].ravel().tolist()
        past = None if history is None else frames_of(history, reading, model, False, False, expects_equilibrium=False)
        constant, drive = split_force(force)
        self._run = long_call(
            lambda: _core.Simulation(model._model, max(replicas, 0), every or 0, starts, past, constant, drive, seed)
        )
        self.every = self._run.every()

    @property
    def time(self) -> float:
        """Since the start."""
        return self._run.time()

    @property
    def state(self) -> State:
        """A copy of (q, p, chi). Assign one to set it; fewer rows than replicas are taken in turn."""
        return State(*self._run.state())

    @state.setter
    def state(self, state: tuple[ArrayLike, ArrayLike, ArrayLike]) -> None:
        q, p, chi = (np.ascontiguousarray(part, dtype=np.float64) for part in state)
        self._run.set_state(q, p, chi)

    def step(self, steps: int = 1) -> None:
        """Moves on by `steps` times `every`."""
        if steps < 0:
            raise _core.UsageError(f"steps={steps}: a run cannot go back")
        long_call(lambda: self._run.step(steps))

    def run(self, time: float) -> Trajectories:
        """The next frames. Those of the first call begin with the present state."""
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        return Trajectories(long_call(lambda: self._run.run(time, memory / 2)))

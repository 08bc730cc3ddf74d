"""A model's run, step by step."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from .data import Source, Trajectories
from .driving import Array, Force, next_frames
from .model import Model
from .running import long_call


class State(NamedTuple):
    """The whole state of each replica, as arrays of the shapes (replicas, m), (replicas, m) and (replicas, d)."""

    q: Array
    p: Array
    chi: Array


class Simulation:
    """Replicas of a model that can be stepped, read and set, so that another sampler can drive them.

    They start from equilibrium; from `start`, one point or several to be taken in turn; or from the last frame of
    `history`, which is read as by `read`. `every` is the time that one step covers.
    """

    def __init__(
        self,
        model: Model,
        replicas: int = 1,
        every: float | None = None,
        start: ArrayLike | None = None,
        seed: int = 1,
        *,
        history: Source | None = None,
        force: Force | None = None,
        **options: Any,
    ) -> None:
        if "time" in options:
            raise TypeError("`time` is an argument of `run`")
        self._run = model._start(history, force, start, replicas=replicas, every=every or None, seed=seed, **options)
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
        return next_frames(self._run, time)

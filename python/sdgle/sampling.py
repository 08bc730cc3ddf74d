"""Consensus-based sampling with an MD engine written in Python."""

import io
import json
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from .data import FileName
from .running import long_call


class BlowUp(Exception):
    """Raised by an engine whose MD became unstable. The walker goes back to its last good state."""


@dataclass(frozen=True)
class Run:
    """One stretch of MD: `frames` times, record the CVs and take `stride` steps.

    A restrained run adds the energy sum(stiffness * (q - centre)**2) / 2, each difference wrapped, and needs a
    thermostat. In a free run the stiffness is 0. `seed` is the only source of random numbers.
    """

    frames: int
    stride: int
    seed: int
    restrained: bool
    stiffness: NDArray[np.float64]
    first_centre: NDArray[np.float64]
    last_centre: NDArray[np.float64]

    def centre(self, step: int) -> NDArray[np.float64]:
        """Where the restraint is at this MD step."""
        return self.first_centre + step / (self.frames * self.stride) * (self.last_centre - self.first_centre)


class Engine(Protocol):
    """An MD system. It keeps no walker of its own: a walker's state is an array that goes from call to call.

    If its free runs have no thermostat, it should also have a `heat_capacity`, in units of k: about 3 for each atom.
    """

    names: Sequence[str]
    periods: Sequence[float | None]
    kT: float
    time_step: float

    def start(self, seed: int) -> NDArray[Any]:
        """The state of a new walker."""

    def run(self, state: NDArray[Any], run: Run) -> tuple[NDArray[Any], ArrayLike, ArrayLike]:
        """The state at the end, and the positions and velocities of the CVs, each of shape (frames, m)."""


class _Bridge:
    """What the C++ sampler calls: states as bytes, and one call at a time, as few engines are safe from threads."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.lock = threading.Lock()

    @staticmethod
    def packed(state: NDArray[Any]) -> bytes:
        buffer = io.BytesIO()
        np.save(buffer, state, allow_pickle=False)
        return buffer.getvalue()

    def start(self, seed: int) -> bytes:
        with self.lock:
            return self.packed(self.engine.start(seed))

    def run(
        self, state: bytes, frames: int, stride: int, seed: int, first: list[float], last: list[float], k: list[float]
    ) -> tuple[bytes, NDArray[np.float32], NDArray[np.float32]] | str:
        m = len(self.engine.names)
        run = Run(frames, stride, seed, bool(k), *(np.array(part or [0.0] * m) for part in (k, first, last)))
        try:
            with self.lock:
                end, *recorded = self.engine.run(np.load(io.BytesIO(state)), run)
        except BlowUp as problem:
            return str(problem) or "the engine blew up"
        q, v = (np.asarray(part, dtype=np.float32) for part in recorded)
        if q.shape != v.shape or q.shape not in [(frames, m), (frames * m,)][: 2 if m == 1 else 1]:
            raise ValueError(f"the engine returned frames of the shapes {q.shape} and {v.shape}, not {(frames, m)}")
        return self.packed(end), q.reshape(frames, m).T.copy(), v.reshape(frames, m).T.copy()


def _toml_lines(table: dict[str, Any]) -> str:
    values = {key: json.dumps(np.asarray(value).tolist(), ensure_ascii=False) for key, value in table.items()}
    return "".join(f"{json.dumps(key)} = {text.replace('Infinity', 'inf')}\n" for key, text in values.items())


def sample(engine: Engine, output: FileName, *, seed: int = 1, **options: float | Sequence[float]) -> Path:
    """Samples into the folder, resuming or extending what is there, and returns the path of a dataset for `fit`.

    The options are the keys of [sampling] in docs/sampling.md.
    """
    if len(engine.periods) != len(engine.names) or any(period and period < 0 for period in engine.periods):
        raise _core.UsageError("the engine needs one period for each name: a positive number, or None")
    system = {
        "engine": type(engine).__qualname__,
        "names": engine.names,
        "periods": [float(period or 0) for period in engine.periods],
        "kT": float(engine.kT),
        "time_step": float(engine.time_step),
    }
    toml = f"seed = {seed}\n[system]\n{_toml_lines(system)}[sampling]\n{_toml_lines(options)}"
    heat_capacity = float(getattr(engine, "heat_capacity", 0))
    return long_call(lambda: _core.sample(_Bridge(engine), toml, Path(output), heat_capacity))

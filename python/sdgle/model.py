"""A fitted model."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from .data import FileName, Source, Trajectories, call_with_data
from .driving import Force, next_frames, start_run
from .options import settings_of
from .running import long_call

Array = NDArray[np.float64]


class Model:
    """A generalized Langevin equation of m CVs, in the units of its data.

    Points `q` have the shape (..., m); with one CV the last axis may be left out.
    `summary` is that of `sdgle fit --json`, and `states` are its metastable states, as `rates` takes them.
    """

    def __init__(self, model: _core.Model) -> None:
        self._model = model
        self.variables = model.space()
        self.kT = model.kT
        self.energy_unit = model.energy_unit
        self.time_unit = model.time_unit
        self.time_step = model.time_step
        self.lag_range = model.lag_range
        self.features = model.features()
        self.state_dependent = model.state_dependent()
        self.warnings = model.warnings
        self.nominal_mass = model.nominal_mass
        self.summary: dict[str, Any] = json.loads(model.summary())
        self.states: list[str] = self.summary["states"]

    def __repr__(self) -> str:
        names = ", ".join(variable.name for variable in self.variables)
        kind = "state-dependent" if self.state_dependent else "constant"
        mass = ", nominal mass" if self.nominal_mass else ""
        return f"<sdgle.Model of {names}: {kind} memory, {self.features} features{mass}>"

    def _points(self, q: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        m = len(self.variables)
        points = np.asarray(q, dtype=np.float64)
        if m == 1 and (points.ndim < 2 or points.shape[-1] != 1):
            points = points[..., None]
        if points.shape[-1:] != (m,) or not np.isfinite(points).all():
            raise _core.UsageError(f"points are finite and have the shape (..., {m}); these have {points.shape}")
        return np.ascontiguousarray(points.reshape(-1, m)), points.shape[:-1]

    def _property(self, q: ArrayLike, first: int, rank: int) -> Array:
        m = len(self.variables)
        points, shape = self._points(q)
        rows = self._model.properties(points).reshape(-1, 1 + m + 2 * m * m)
        return rows[:, first : first + m**rank].reshape(shape + (m,) * rank)

    def free_energy(self, q: ArrayLike) -> Array:
        """U, of shape (...)."""
        return self._property(q, 0, 0)

    def force(self, q: ArrayLike) -> Array:
        """-grad U, of shape (..., m)."""
        return self._property(q, 1, 1)

    def mass(self, q: ArrayLike) -> Array:
        """M, of shape (..., m, m). Where `nominal_mass` is True the frames could not show it."""
        return self._property(q, 1 + len(self.variables), 2)

    def friction(self, q: ArrayLike) -> Array:
        """The time integral of the kernel, of shape (..., m, m)."""
        m = len(self.variables)
        return self._property(q, 1 + m + m * m, 2)

    def _half_width(self, q: ArrayLike, which: int) -> Array:
        points, shape = self._points(q)
        return self._model.half_widths(points)[:, which].reshape(shape)

    def free_energy_interval(self, q: ArrayLike) -> tuple[Array, Array]:
        """The ends of U's 95 % interval, with its lowest point held fixed. NaN if the model keeps no uncertainty."""
        values, width = self.free_energy(q), self._half_width(q, 0)
        return values - width, values + width

    def friction_interval(self, q: ArrayLike) -> tuple[Array, Array]:
        """The ends of the friction's 95 % interval. NaN if the model keeps no uncertainty."""
        values, factor = self.friction(q), np.exp(self._half_width(q, 1))[..., None, None]
        return np.minimum(values / factor, values * factor), np.maximum(values / factor, values * factor)

    def kernel(self, q: ArrayLike, dt: float | None = None, lags: int = 200) -> Array:
        """K(q, t) at t = 0, dt, 2 dt, ..., of shape (..., lags, m, m). `dt` is the model's time step by default."""
        dt = self.time_step if dt is None else dt
        if not (0 < dt < np.inf and lags > 0):
            raise _core.UsageError(f"dt={dt} and lags={lags} must be above 0")
        m = len(self.variables)
        points, shape = self._points(q)
        return self._model.kernel(points, dt, lags).reshape(*shape, lags, m, m)

    def memory(self, q: ArrayLike) -> tuple[Array, Array]:
        """H and Gamma, of shapes (..., m, d) and (..., d, d) with d = features * m."""
        m = len(self.variables)
        d = self.features * m
        points, shape = self._points(q)
        both = self._model.memory(points).reshape(*shape, m + d, d)
        return both[..., :m, :], both[..., m:, :]

    def eval(self, at: ArrayLike, **options: Any) -> dict[str, Any]:
        """The result of `sdgle eval --json`, at one point."""
        settings = settings_of("eval", {"at": at, **options})
        return dict(json.loads(long_call(lambda: _core.eval(settings, self._model))))

    def project(self, source: Source, **options: Any) -> Trajectories:
        """Features in the CVs that the model learned from them. `output` gets the frames too."""
        return Trajectories(
            call_with_data(
                "project", lambda settings, frames: _core.project(settings, frames, self._model), source, options
            )
        )

    def _start(self, history: Source, force: Force | None, start: ArrayLike | None, **options: Any) -> _core.Simulation:
        options["start"] = None if start is None else self._points(start)[0]
        return start_run(self._model, history, force, options)

    def simulate(
        self,
        time: float,
        replicas: int = 1,
        every: float | None = None,
        start: ArrayLike | None = None,
        seed: int = 1,
        *,
        history: Source | None = None,
        force: Force | None = None,
        **options: Any,
    ) -> Trajectories:
        """Runs each replica for `time`. The other arguments are those of `Simulation`; `output` gets the frames too."""
        run = self._start(history, force, start, replicas=replicas, every=every or None, seed=seed, **options)
        return next_frames(run, time)

    def save(self, path: FileName) -> None:
        """Writes the file that `load` and the command read."""
        self._model.save(Path(path))

    def export(self, path: FileName, format: str, points: Sequence[int] = (), **options: Any) -> str:
        """Writes a format of docs/export.md, and returns how to use it."""
        settings = settings_of("export", {"output": path, "format": format, "points": points, **options})
        return long_call(lambda: _core.export(settings, self._model))


def load(path: FileName) -> Model:
    """Opens a model file."""
    return Model(_core.load(Path(path)))

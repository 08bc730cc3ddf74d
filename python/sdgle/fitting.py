"""From data to a model."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from .data import FileName, Source, call_with_data
from .model import Model


def _known_points(free_energy: tuple[ArrayLike, ArrayLike]) -> tuple[list[float], list[float]]:
    points, values = (np.asarray(part, dtype=float).ravel() for part in free_energy)
    if values.size == 0 or points.size % values.size != 0 or not np.isfinite(values).any():
        raise _core.UsageError("`free_energy` needs a value for each of its points")
    known = np.isfinite(values)
    return points.reshape(values.size, -1)[known].ravel().tolist(), values[known].tolist()


def fit(
    data: Source = None,
    *,
    kT: float | None = None,
    temperature: float | None = None,
    energy_unit: str = "",
    time_unit: str = "",
    memory: Literal["state-dependent", "constant"] = "state-dependent",
    loss: Literal["response", "encoder", "printed"] = "response",
    statistics: Literal["auto", "velocities", "positions"] = "auto",
    learn_cvs: int | Literal["auto"] | None = None,
    features: int = 0,
    anchors: int = 0,
    steps: int = 0,
    lag_range: float = 0,
    refinements: int | None = None,
    effort: float = 1,
    reuse: Model | FileName | None = None,
    checkpoint: FileName | None = None,
    seed: int = 1,
    free_energy: FileName | tuple[ArrayLike, ArrayLike] | None = None,
    **options: Any,
) -> Model:
    """Fits trajectories or windows, as `read` takes them, or the dataset of `sample`.

    `free_energy` is a grid's file, or points of shape (..., m) with their values. With `learn_cvs` the columns are
    features, from which the model learns so many CVs.

    The options are those of `sdgle fit`; a count or a time left at 0 is taken from the data. With a `checkpoint` file
    the same call resumes after an interruption. The model's `summary` says how far to trust it.
    """
    points, energies = _known_points(free_energy) if isinstance(free_energy, tuple | list) else ([], [])
    kept = reuse._model if isinstance(reuse, Model) else None
    # Beside kT a unit is only a label, and may be any.
    unit_of_kT = energy_unit if kT else ""
    options.update(
        kT=kT or None,
        temperature=temperature or None,
        energy_unit=None if kT else energy_unit,
        time_unit=time_unit,
        memory=memory,
        loss=loss,
        statistics=statistics,
        learn_cvs=learn_cvs,
        features=features or None,
        anchors=anchors or None,
        steps=steps or None,
        lag_range=lag_range or None,
        refinements=refinements,
        effort=effort,
        reuse=None if kept else reuse,
        checkpoint=checkpoint,
        seed=seed,
        free_energy=None if energies else free_energy,
    )
    fitted = call_with_data(
        "fit", lambda settings, frames: _core.fit(settings, frames, kept, points, energies, unit_of_kT), data, options
    )
    return Model(fitted)

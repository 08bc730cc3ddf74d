"""From data to a model."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from .data import FileName, ReadOptions, Source, dataset_in, frames_of
from .model import Model
from .running import long_call

if TYPE_CHECKING:
    from typing_extensions import Unpack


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
    features: int = 0,
    anchors: int = 0,
    steps: int = 0,
    lag_range: float = 0,
    refinements: int | None = None,
    effort: float = 1,
    reuse: Model | None = None,
    checkpoint: FileName | None = None,
    seed: int = 1,
    free_energy: FileName | tuple[ArrayLike, ArrayLike] | None = None,
    **reading: "Unpack[ReadOptions]",
) -> Model:
    """Fits trajectories or windows, as `read` takes them, or the dataset of `sample`.

    `free_energy` is a grid's file, or points of shape (..., m) with their values.

    The options are those of `sdgle fit`; a count or a time left at 0 is taken from the data. With a `checkpoint` file
    the same call resumes after an interruption. The model's `summary` says how far to trust it.
    """
    if memory not in ("state-dependent", "constant") or loss not in ("response", "encoder", "printed"):
        raise _core.UsageError(
            f"memory={memory!r}, loss={loss!r}: choose state-dependent or constant, and response, encoder or printed"
        )
    if statistics not in ("auto", "velocities", "positions"):
        raise _core.UsageError(f"statistics={statistics!r}: choose auto, velocities or positions")
    if min(features, anchors, steps, refinements or 0, seed) < 0:
        raise _core.UsageError("features, anchors, steps, refinements and seed cannot be negative")
    if reuse and kT is None and temperature is None:
        kT, energy_unit = reuse.kT, reuse.energy_unit
    options = _core.FitOptions()
    options.kT, options.energy_unit, options.time_unit = kT or 0, energy_unit, time_unit
    options.memory, options.loss = _core.MemoryKind[memory.replace("-", "_")], _core.LossKind[loss]
    options.features, options.anchors, options.steps, options.lag_range = features, anchors, steps, lag_range
    options.refinements = -1 if refinements is None else refinements
    options.statistics = _core.Statistics[statistics]
    options.effort, options.seed = effort, seed
    if checkpoint is not None:
        options.checkpoint = Path(checkpoint)
    grid = None if free_energy is None or isinstance(free_energy, tuple | list) else Path(free_energy)
    source = dataset_in(data, reading) or frames_of(
        data, reading, reuse, statistics != "positions", statistics != "velocities", grid
    )
    if free_energy is not None and isinstance(source, Path):
        raise _core.UsageError("a dataset brings its own free energy: leave out `free_energy`")
    if grid is not None and isinstance(source, _core.Frames):
        options.give_free_energy(*_core.read_grid(grid, source))
    elif isinstance(free_energy, tuple | list):
        points, values = (np.asarray(part, dtype=float).ravel() for part in free_energy)
        if values.size == 0 or points.size % values.size != 0 or not np.isfinite(values).any():
            raise _core.UsageError("`free_energy` needs a value for each of its points")
        known = np.isfinite(values)
        options.give_free_energy(points.reshape(values.size, -1)[known].ravel().tolist(), values[known].tolist())
    return Model(long_call(lambda: _core.fit(source, options, temperature or 0, reuse._model if reuse else None)))

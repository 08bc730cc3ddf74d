"""Rates, and the comparison with MD."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from .data import FileName, ReadOptions, Source, dataset_in, frames_of, paths_in
from .model import Model
from .running import long_call
from .simulation import Force, split_force

if TYPE_CHECKING:
    from typing_extensions import Unpack

States = Mapping[str, tuple[ArrayLike, ArrayLike]] | Sequence[str]
"""{name: (centre, radius)}, or the command's texts NAME:CENTRE:RADIUS."""


def _state_texts(states: States) -> list[str]:
    if not isinstance(states, Mapping):
        return list(states)
    return [
        ":".join([name, *(",".join(map(repr, np.asarray(part, dtype=float).ravel().tolist())) for part in region)])
        for name, region in states.items()
    ]


def rates(
    source: Model | Source,
    states: States,
    *,
    precision: float = 0.05,
    time_limit: float | None = None,
    time: float = 0,
    replicas: int = 64,
    every: float = 0,
    refit: int = 0,
    data: Source | None = None,
    effort: float = 0.3,
    seed: int = 1,
    method: Literal["auto", "direct", "rare"] = "auto",
    force: Force | None = None,
    output: FileName | None = None,
    **reading: "Unpack[ReadOptions]",
) -> dict[str, Any]:
    """The result of `sdgle rates --json`: simulated for a model, counted for trajectories.

    With `refit` and the `data` of the fit, a model's intervals cover the fit's uncertainty too. The folder `output`
    gets the page about the mechanism. Under a `force` that is a function, transitions can only be counted.
    """
    texts = _state_texts(states)
    if (refit > 0) != (data is not None) or (refit > 0 and not isinstance(source, Model)):
        raise _core.UsageError("`refit` and `data` go together, and with a model")
    if method not in _core.RateMethod.__members__:
        raise _core.UsageError(f"method={method!r}: choose auto, direct or rare")
    if not isinstance(source, Model):
        if method == "rare" or force is not None or output is not None:
            raise _core.UsageError(
                "`method`, `force` and `output` are for a model; in trajectories transitions are counted"
            )
        counted = frames_of(source, reading, needs_velocities=False, accepts_coarse_frames=False)
        return dict(json.loads(long_call(lambda: _core.counted_rates(counted, texts))))
    if data is None and reading:
        raise TypeError(f"unexpected keyword argument {min(reading)!r}")
    dataset = dataset_in(data, reading)
    frames = None if data is None or dataset else frames_of(data, reading, source, not source.nominal_mass)
    seconds = time_limit or (0 if time > 0 else 60)
    options = _core.RateOptions(precision, seconds, time, replicas, every, seed)
    options.method = _core.RateMethod[method]
    options.force, drive = split_force(force)
    folder = None if output is None else Path(output)
    text = long_call(
        lambda: _core.simulated_rates(source._model, texts, options, refit, frames, dataset, effort, drive, folder)
    )
    return dict(json.loads(text))


def validate(
    models: Model | Mapping[str, Model],
    reference: Source = None,
    *,
    output: FileName | None = None,
    states: States = (),
    dwell: tuple[int, float] | None = None,
    time: float = 0,
    seed: int = 1,
    **reading: "Unpack[ReadOptions]",
) -> dict[str, Any]:
    """Compares models with MD or windows, and returns the report's metrics. The folder `output` gets the report.

    `dwell` is the index of a CV and a level. One model alone is named "model".
    """
    named = {"model": models} if isinstance(models, Model) else dict(models)
    if not named:
        raise _core.UsageError("give at least one model")
    frames = frames_of(
        reference,
        reading,
        next(iter(named.values())),
        not any(model.nominal_mass for model in named.values()),
    )
    pairs = [(name, model._model) for name, model in named.items()]
    texts, inputs = _state_texts(states), paths_in(reference)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(output or scratch)
        long_call(lambda: _core.validate(pairs, frames, folder, texts, dwell, time, seed, inputs))
        return dict(json.loads((folder / "metrics.json").read_text(encoding="utf-8")))

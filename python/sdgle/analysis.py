"""States, rates, and the comparison with MD."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from .atoms import Features
from .data import FileName, Source, call_with_data, paths_in
from .driving import Force, split_force
from .model import Model, load
from .options import texts

States = Mapping[str, str | tuple[ArrayLike, ArrayLike]] | Sequence[str]
"""{name: "CV=LOW..HIGH"} or {name: (centre, radius)}; or the command's texts."""


def _state_texts(states: States) -> list[str]:
    if not isinstance(states, Mapping):
        return texts(states)
    return [
        ":".join([name, *([region] if isinstance(region, str) else (",".join(texts(part)) for part in region))])
        for name, region in states.items()
    ]


def states(
    source: Source = None, *, count: int | None = None, output: FileName | None = None, seed: int = 1, **options: Any
) -> dict[str, Any]:
    """The result of `sdgle states --json`, for any number of features. The folder `output` gets its page.

    It has `labels` too: for each frame, of all runs in turn, the index of its state, or -1 outside the cores.
    """
    with tempfile.TemporaryDirectory() as scratch:
        labels = Path(scratch) / "labels.npy"
        options.update(count=count, output=output, seed=seed)
        text = call_with_data(
            "states", lambda settings, frames: _core.states(settings, frames, labels), source, options
        )
        result = dict(json.loads(text), labels=np.load(labels))
    if isinstance(source, Features):
        origins = {str(path): str(file) for path, file in zip(source.paths, source.files, strict=True)}
        for frame in (frame for state in result["states"] for frame in state["typical_frames"]):
            frame["file"] = origins[frame["file"]]
    return result


def rates(
    source: Model | Source,
    states: States = (),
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
    **options: Any,
) -> dict[str, Any]:
    """The result of `sdgle rates --json`: simulated for a model, counted for trajectories.

    Without `states` they are the metastable ones, which a model has stored.

    With `refit` and the `data` of the fit, a model's intervals cover the fit's uncertainty too. The folder `output`
    gets the page about the mechanism. Under a `force` that is a function, transitions can only be counted.
    """
    paths = paths_in(source)
    if len(paths) == 1 and _core.is_model(paths[0]):
        source = load(paths[0])
    constant, drive = split_force(force)
    options.update(states=_state_texts(states), force=constant, output=output, refit=refit or None, seed=seed)
    if isinstance(source, Model):
        options.update(method=method, precision=precision, time_limit=time_limit or None, time=time or None)
        options.update(replicas=replicas, every=every or None, effort=effort)
        model, read, files = source._model, data, "data"
    else:
        if data is not None:
            raise _core.UsageError("`refit` and `data` go together, and with a model")
        options.update(method=None if method in ("auto", "direct") else method)
        model, read, files = None, source, "files"
    text = call_with_data(
        "rates", lambda settings, frames: _core.rates(settings, frames, model, drive), read, options, files
    )
    return dict(json.loads(text))


def validate(
    models: Model | Mapping[str, Model],
    reference: Source = None,
    *,
    output: FileName | None = None,
    states: States = (),
    dwell: tuple[int, float] | str | float | None = None,
    time: float = 0,
    seed: int = 1,
    **options: Any,
) -> dict[str, Any]:
    """Compares models with MD or windows, and returns the report's metrics. The folder `output` gets the report.

    `dwell` is the index of a CV and a level, or as for the command. One model alone is named "model".
    """
    named = {"model": models} if isinstance(models, Model) else dict(models)
    if not named:
        raise _core.UsageError("give at least one model")
    if isinstance(dwell, tuple | list):
        variables = next(iter(named.values())).variables
        dwell = f"{variables[dwell[0]].name if 0 <= dwell[0] < len(variables) else dwell[0]}:{dwell[1]}"
    pairs = [(name, model._model) for name, model in named.items()]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(output or scratch)
        options.update(output=folder, states=_state_texts(states), dwell=dwell, time=time or None, seed=seed)
        call_with_data(
            "validate",
            lambda settings, frames: _core.validate(settings, frames, pairs),
            reference,
            options,
            "reference",
        )
        return dict(json.loads((folder / "metrics.json").read_text(encoding="utf-8")))

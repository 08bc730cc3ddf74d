"""Trajectories, from files or from arrays."""

import json
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from .atoms import Features
from .options import Settings, require_known, settings_of
from .running import Result, long_call

FileName = str | os.PathLike[str]


class Trajectories:
    """Positions and velocities of the CVs, in segments of equally spaced frames.

    Coarse frames hold positions alone: `has_velocities` is then False, and the velocities of `segments` are 0.
    """

    def __init__(self, frames: _core.Frames) -> None:
        self._frames = frames
        self.variables = frames.space()
        self.dt = frames.dt()
        self.has_velocities = frames.has_velocities()

    @property
    def segments(self) -> list[tuple[NDArray[np.float32], NDArray[np.float32]]]:
        """The positions and the velocities of each segment, as read-only views of shape (frames, m)."""
        return [(self._frames.view(i, False), self._frames.view(i, True)) for i in range(self._frames.segments())]

    @property
    def positions(self) -> NDArray[np.float32]:
        """A new array of shape (segments, frames, m)."""
        return self._stacked(0)

    @property
    def velocities(self) -> NDArray[np.float32]:
        """A new array of shape (segments, frames, m)."""
        if not self.has_velocities:
            raise _core.UsageError("these frames are too coarse for velocities, and hold positions alone")
        return self._stacked(1)

    def _stacked(self, which: int) -> NDArray[np.float32]:
        parts = [segment[which] for segment in self.segments]
        if len({part.shape for part in parts}) > 1:
            raise _core.UsageError("the segments differ in length, so they make no one array: use `segments`")
        return np.stack(parts)

    def __repr__(self) -> str:
        names = ", ".join(variable.name for variable in self.variables)
        return f"<sdgle.Trajectories of {names}: {self._frames.segments()} segments, dt {self.dt:g}>"


Source = Trajectories | Features | FileName | Sequence[FileName] | ArrayLike | None

ReadOptions = dict[str, Any]

_ARRAY_OPTIONS = ("velocities", "centres", "stiffness", "bias")
"""Python's own, for what the command finds in files."""


def paths_in(source: object) -> list[Path]:
    """The files that a source names; none for arrays."""
    items: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    return [Path(item) for item in items] if all(isinstance(item, str | os.PathLike) for item in items) else []


def _tables(values: Any) -> list[NDArray[Any]]:
    """A list of arrays is one of runs, which may differ in length."""
    is_runs = isinstance(values, list | tuple) and all(isinstance(item, np.ndarray) for item in values)
    arrays = [np.asarray(item) for item in (values if is_runs else [values])]
    for array in arrays:
        if array.dtype.kind not in "fiu" or not 1 <= array.ndim <= 3:
            raise _core.UsageError(
                f"an array of {array.dtype} with the shape {array.shape} is no trajectory: "
                "give numbers as (frames,), (frames, m) or (replicas, frames, m)"
            )
    return [array[:, None] if array.ndim == 1 else array for array in arrays]


def _joined(positions: Any, velocities: Any) -> list[NDArray[Any]]:
    q, v = _tables(positions), _tables(velocities)
    if [table.shape for table in q] != [table.shape for table in v]:
        raise _core.UsageError(f"the velocities have another shape than the positions, {q[0].shape}")
    return [np.concatenate(pair, axis=-1) for pair in zip(q, v, strict=True)]


def _runs(tables: list[NDArray[Any]]) -> list[NDArray[Any]]:
    return [run for table in tables for run in (table if table.ndim == 3 else [table])]


def _with_bias(tables: list[NDArray[Any]], bias: Any) -> list[NDArray[Any]]:
    """Each run with its bias's energy as a last column."""
    runs = _runs(tables)
    one = len(runs) == 1 and not (isinstance(bias, list | tuple) and len(bias) == 1)
    energies = [bias] if one else list(bias)
    if len(energies) != len(runs) or any(
        e is not None and np.size(e) != len(run) for e, run in zip(energies, runs, strict=True)
    ):
        raise _core.UsageError(f"`bias` needs, for each of the {len(runs)} run(s), an energy for every frame, or None")
    return [
        np.column_stack([run, np.zeros(len(run)) if e is None else np.ravel(e)])
        for e, run in zip(energies, runs, strict=True)
    ]


def _list_windows(paths: list[Path], centres: Any, stiffness: Any, path: Path) -> Path:
    """Writes the list that `--umbrella` takes."""
    if centres is None or stiffness is None or np.shape(centres)[:1] != (len(paths),):
        raise _core.UsageError(f"give `centres`, one for each of the {len(paths)} window(s), and their `stiffness`")
    points = np.asarray(centres, dtype=float).reshape(len(paths), -1)
    springs = np.asarray(stiffness, dtype=float)
    springs = springs[:, None] if springs.ndim == 1 and points.shape[1] == 1 else springs
    if springs.shape not in ((), (1, 1), points.shape[1:], points.shape):
        raise _core.UsageError(f"`stiffness` is one number, one for each CV, or of the centres' shape {points.shape}")
    rows = np.column_stack([points, np.broadcast_to(springs, points.shape)]).tolist()
    names = [file.name if file.parent == path.parent else file.absolute() for file in paths]
    lines = [" ".join([f'"{name}"', *map(repr, row)]) for name, row in zip(names, rows, strict=True)]
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def _saved(source: Source, velocities: Any, bias: Any, by_run: bool, folder: Path) -> tuple[list[Path], dict[str, Any]]:
    """Arrays as .npy files, which so get the reader's checks; and the options that name their columns."""
    tables = _tables(source) if velocities is None else _joined(source, velocities)
    columns: dict[str, Any] = {}
    if velocities is not None and tables:
        m = tables[0].shape[-1] // 2
        columns.update(columns=range(m), velocity_columns=range(m, 2 * m))
    if bias is not None:
        tables = _with_bias(tables, bias)
        columns.update(bias_column=tables[0].shape[-1] - 1)
    tables = _runs(tables) if by_run else tables
    paths = [folder / ("the array" if len(tables) == 1 else f"array {i}") for i in range(len(tables))]
    for path, table in zip(paths, tables, strict=True):
        with path.open("wb") as file:
            np.save(file, table)
    return paths, columns


def _as_files(source: Source, options: dict[str, Any], folder: Path) -> list[Path]:
    """The source's files. The options for arrays become those for files."""
    velocities, centres, stiffness, bias = (options.pop(key, None) for key in _ARRAY_OPTIONS)
    paths = paths_in(source)
    has_springs = centres is not None or stiffness is not None

    def has(*keys: str) -> bool:
        return bool(settings_of("read", {key: options.get(key) for key in keys}))

    if has_springs + has("umbrella") + (bias is not None) > 1 or (bias is not None and (paths or has("bias_column"))):
        raise _core.UsageError(
            "give one of `umbrella`, `centres` and `bias`; the last goes with arrays, and `bias_column` with files"
        )
    if velocities is not None and (paths or has("columns", "velocity_columns")):
        raise _core.UsageError("`velocities` goes with an array of positions alone; for files give `velocity_columns`")
    if not paths:
        paths, columns = _saved(source, velocities, bias, has_springs, folder)
        options.update(columns)
    if has_springs:
        options["umbrella"] = _list_windows(paths, centres, stiffness, folder / "the windows")
        return []
    return paths


def _described(features: Features, job: str, options: dict[str, Any]) -> list[Path]:
    """The features' files. What is known of them becomes the default of the options."""
    if "columns" in options:
        raise _core.UsageError("`columns` does not go with `features`: choose the atoms with its `selection`")
    if features.dt is not None and options["dt"] is None:
        if (options.get("time_unit") or features.time_unit) != features.time_unit:
            raise _core.UsageError(f"the features' times are in {features.time_unit}: give `time_unit` to `features`")
        options["dt"] = features.dt
        if "time_unit" in _core.options[job]:
            options["time_unit"] = features.time_unit
    options.setdefault("names", features.names)
    options.setdefault("period", "2pi" if features.periodic else "none")
    options.setdefault("velocity_columns", "none")
    return features.paths


def call_with_data(
    job: str,
    work: Callable[[Settings, _core.Frames | None], Result],
    source: Source,
    keywords: Mapping[str, Any],
    files: str = "files",
) -> Result:
    """Does a job's work on the source, which goes under the option `files` unless it has been read already."""
    require_known(job, keywords, _ARRAY_OPTIONS)
    options = {key: value for key, value in keywords.items() if value is not None}
    options["dt"] = options.get("dt") or None
    readable = _described(source, job, options) if isinstance(source, Features) else source
    frames = source._frames if isinstance(source, Trajectories) else None
    with tempfile.TemporaryDirectory() as folder:
        if source is not None and frames is None:
            options[files] = [*_as_files(readable, options, Path(folder)), *paths_in(options.get(files, []))]
        elif unused := [key for key in _ARRAY_OPTIONS if key in options]:
            raise _core.UsageError(f"`{unused[0]}` goes with arrays or files that are still to be read")
        settings = settings_of(job, options)
        return long_call(lambda: work(settings, frames), reword=lambda message: message.replace(folder + os.sep, ""))


def inspect(source: Source = None, **options: Any) -> dict[str, Any]:
    """The result of `sdgle inspect --json`: what is understood of files or arrays, and what is doubtful."""
    if isinstance(source, Trajectories):
        raise _core.UsageError("these trajectories have been read and checked: give their files or arrays")
    return dict(json.loads(call_with_data("inspect", lambda settings, _: _core.inspect(settings), source, options)))


def read(source: Source = None, **options: Any) -> Trajectories:
    """Reads files in any format of the command, or arrays of shape (frames,), (frames, m) or (replicas, frames, m).

    Without `velocities` or `velocity_columns` they come from the data, which may cost two frames at each end.
    Frames too coarse for that give positions alone. `skip` drops time from the start of each run, before `stride`.

    Umbrella windows come with their `centres` and the `stiffness` k of k (q - centre)**2 / 2, or from the list
    `umbrella`. Any other static bias comes as `bias`, its energy in each frame of each run, or as `bias_column`.
    """
    return Trajectories(call_with_data("read", _core.read, source, options))

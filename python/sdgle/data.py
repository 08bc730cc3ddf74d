"""Trajectories, from files or from arrays."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from .running import long_call

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .model import Model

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


Source = Trajectories | FileName | Sequence[FileName] | ArrayLike | None


class ReadOptions(TypedDict, total=False):
    """What `fit`, `rates` and `validate` pass on to `read`."""

    velocities: ArrayLike | None
    dt: float | None
    period: float | Sequence[float | None] | None
    columns: Sequence[str | int]
    velocity_columns: Sequence[str | int]
    names: Sequence[str]
    stride: int
    skip: float
    ignore_time: bool
    series: str | int
    umbrella: FileName | None
    centres: ArrayLike | None
    stiffness: ArrayLike | None
    bias: Any
    bias_column: str | int | Sequence[str | int]


def paths_in(source: object) -> list[Path]:
    """The files that a source names; none for arrays."""
    items: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    return [Path(item) for item in items] if all(isinstance(item, str | os.PathLike) for item in items) else []


def dataset_in(source: object, options: ReadOptions) -> Path | None:
    """The source's path if it is a dataset from `sample`."""
    paths = paths_in(source)
    if not any(_core.is_dataset(path) for path in paths):
        return None
    if len(paths) > 1 or options:
        raise _core.UsageError("a dataset is used alone, with no other file and no option for reading")
    return paths[0]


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


def _texts(columns: str | int | Sequence[str | int]) -> list[str]:
    return [str(column) for column in ([columns] if isinstance(columns, str | int) else columns)]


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


def frames_of(
    source: Source,
    options: ReadOptions,
    like: "Model | None" = None,
    needs_velocities: bool = True,
    accepts_coarse_frames: bool = True,
    grid: Path | None = None,
    expects_equilibrium: bool = True,
) -> _core.Frames:
    """Arrays go through the reader of .npy files, and so get the same checks."""
    if unknown := options.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    if isinstance(source, Trajectories):
        if options:
            raise _core.UsageError(f"`{min(options)}` has no effect on trajectories that have been read")
        return source._frames
    columns, velocity_columns = _texts(options.get("columns", ())), _texts(options.get("velocity_columns", ()))
    period, velocities = options.get("period"), options.get("velocities")
    periods = [] if period is None else [float(p or 0) for p in np.atleast_1d(np.array(period, dtype=object))]
    paths = paths_in(source)
    bias, bias_columns = options.get("bias"), _texts(options.get("bias_column", ()))
    umbrella = Path(listed) if (listed := options.get("umbrella")) else None
    has_springs = options.get("centres") is not None or options.get("stiffness") is not None
    if source is None and umbrella is None:
        raise _core.UsageError("give trajectories, or a list of windows as `umbrella`")
    if has_springs + (umbrella is not None) + (bias is not None) > 1 or (bias is not None and (paths or bias_columns)):
        raise _core.UsageError(
            "give one of `umbrella`, `centres` and `bias`; the last goes with arrays, and `bias_column` with files"
        )
    if velocities is not None and (paths or columns or velocity_columns):
        raise _core.UsageError("`velocities` goes with an array of positions alone; for files give `velocity_columns`")
    with tempfile.TemporaryDirectory() as folder:
        if not paths and source is not None:
            tables = _tables(source) if velocities is None else _joined(source, velocities)
            if velocities is not None and tables:
                m = tables[0].shape[-1] // 2
                columns, velocity_columns = _texts(range(m)), _texts(range(m, 2 * m))
            if bias is not None:
                tables = _with_bias(tables, bias)
                bias_columns = _texts(tables[0].shape[-1] - 1)
            tables = _runs(tables) if has_springs else tables
            paths = [Path(folder, "the array" if len(tables) == 1 else f"array {i}") for i in range(len(tables))]
            for path, table in zip(paths, tables, strict=True):
                with path.open("wb") as file:
                    np.save(file, table)
        if has_springs:
            umbrella = _list_windows(
                paths, options.get("centres"), options.get("stiffness"), Path(folder, "the windows")
            )
            paths = []
        dt, stride, skip = options.get("dt") or 0, max(options.get("stride", 1), 0), options.get("skip", 0)
        frames = long_call(
            lambda: _core.read(
                paths,
                columns,
                velocity_columns,
                dt,
                periods,
                like.variables if like else (),
                needs_velocities,
                accepts_coarse_frames,
                stride,
                skip,
                bias_columns,
                umbrella,
                grid,
                like.time_unit if like else "",
                options.get("ignore_time", False),
                str(options.get("series", "")),
                expects_equilibrium and grid is None,
            ),
            reword=lambda message: message.replace(folder + os.sep, ""),
        )
    if "names" in options:
        frames.rename(_texts(options["names"]))
    return frames


def read(source: Source = None, **options: "Unpack[ReadOptions]") -> Trajectories:
    """Reads files in any format of the command, or arrays of shape (frames,), (frames, m) or (replicas, frames, m).

    Without `velocities` or `velocity_columns` they come from the data, which may cost two frames at each end.
    Frames too coarse for that give positions alone. `skip` drops time from the start of each run, before `stride`.

    Umbrella windows come with their `centres` and the `stiffness` k of k (q - centre)**2 / 2, or from the list
    `umbrella`. Any other static bias comes as `bias`, its energy in each frame of each run, or as `bias_column`.
    """
    return Trajectories(frames_of(source, options))

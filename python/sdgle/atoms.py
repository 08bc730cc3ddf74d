"""From the atoms of MD trajectories to features, through MDTraj."""

import itertools
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core

_TIMED_FORMATS = {".xtc", ".trr", ".nc", ".ncdf", ".netcdf", ".h5"}
_PICOSECONDS = {"ps": 1.0, "ns": 1e3, "us": 1e6}
_MOST_DISTANCES = 5000
_CHUNK_NUMBERS = 4_000_000


@dataclass(eq=False, repr=False)
class Features:
    """Torsions in radians or distances in nm, with an .npy file for each trajectory. Every call takes them as data."""

    names: list[str]
    atoms: NDArray[np.int64]
    """A row for each feature, with its atoms' indices from 0."""
    files: list[Path]
    """The trajectories."""
    paths: list[Path]
    """Their features."""
    dt: float | None
    """None where the format holds no time: give `dt` with the features."""
    time_unit: str

    @property
    def runs(self) -> list[NDArray[np.float32]]:
        """An array of shape (frames, features) for each trajectory, mapped from its file."""
        return [np.load(path, mmap_mode="r") for path in self.paths]

    @property
    def periodic(self) -> bool:
        return bool(self.atoms.shape[1] == 4)

    def plumed(self) -> str:
        """The lines of plumed.dat that define the features, to stand above the CVs of `export`."""
        action = "TORSION" if self.periodic else "DISTANCE"
        serials = (",".join(map(str, row + 1)) for row in self.atoms)
        return "".join(f"{name}: {action} ATOMS={atoms}\n" for name, atoms in zip(self.names, serials, strict=True))

    def __repr__(self) -> str:
        kind = "torsions" if self.periodic else "distances"
        return f"<sdgle.Features: {len(self.names)} {kind} in {len(self.paths)} runs, dt {self.dt} {self.time_unit}>"


def _mdtraj() -> Any:
    try:
        import mdtraj
    except ImportError as problem:
        raise _core.Error("reading atoms needs MDTraj: pip install mdtraj, or sdgle's extra [atoms]") from problem
    return mdtraj


def _residue_name(atom: Any) -> str:
    residue = atom.residue
    chain = f"_{residue.chain.index}" if residue.chain.topology.n_chains > 1 and residue.chain.index > 0 else ""
    return f"{residue.name}{residue.resSeq}{chain}"


def _torsions(frame: Any, selection: str | None, angles: Sequence[str]) -> tuple[list[str], list[Any]]:
    chosen = set(frame.topology.select(selection or "all"))
    found = [
        (f"{angle}_{_residue_name(frame.topology.atom(atoms[2 if angle == 'phi' else 1]))}", atoms)
        for angle in angles
        for atoms in getattr(_mdtraj(), f"compute_{angle}")(frame)[0]
        if chosen.issuperset(atoms)
    ]
    if not found:
        raise _core.UsageError('the atoms have no torsion of a protein\'s backbone: try kind="distances"')
    return [name for name, _ in found], [atoms for _, atoms in found]


def _distances(topology: Any, selection: str | None) -> tuple[list[str], list[Any]]:
    """Without a selection, the finest of three that gives few enough."""
    solute = "protein" if len(topology.select("protein")) else "not water"
    for text in [selection] if selection else [f"{solute} and mass > 3.5", "backbone", "protein and name CA"]:
        atoms = topology.select(text)
        if 0 < len(atoms) * (len(atoms) - 1) // 2 <= _MOST_DISTANCES:
            break
    else:
        raise _core.UsageError(
            f"{text!r} has {len(atoms)} atom(s): give a `selection` that makes 1 to {_MOST_DISTANCES} distances"
        )
    pairs = list(itertools.combinations(atoms, 2))
    labels = {index: f"{_residue_name(topology.atom(index))}_{topology.atom(index).name}" for index in atoms}
    return [f"d_{labels[a]}_{labels[b]}" for a, b in pairs], pairs


def _as_labels(names: list[str]) -> list[str]:
    """Words that PLUMED takes, and that differ."""
    words = ["".join(letter if letter.isalnum() else "_" for letter in name) for name in names]
    return words if len(set(words)) == len(words) else [f"{word}_{index}" for index, word in enumerate(words)]


def _write_run(chunks: Any, compute: Callable[[Any], Any], width: int, path: Path) -> NDArray[np.float64]:
    """Returns the frames' times. The header is written again once their number is known; its length stays."""

    def header(frames: int) -> bytes:
        entries = f"{{'descr': '<f4', 'fortran_order': False, 'shape': ({frames}, {width}), }}"
        return b"\x93NUMPY\x01\x00\x76\x00" + f"{entries:<117}\n".encode()

    times = [np.empty(0)]
    partial = path.with_suffix(".partial")
    try:
        with partial.open("wb") as file:
            file.write(header(0))
            for chunk in chunks:
                file.write(np.ascontiguousarray(compute(chunk), dtype="<f4").tobytes())
                times.append(chunk.time)
            file.seek(0)
            file.write(header(sum(map(len, times))))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return np.concatenate(times)


def _spacing(times: NDArray[np.float64], file: Path, earlier: float | None) -> float | None:
    if file.suffix not in _TIMED_FORMATS or len(times) < 2 or not times.any():
        return earlier
    spacing = float(f"{(times[-1] - times[0]) / (len(times) - 1):.5g}")
    # Times are stored in single precision.
    uneven = np.abs(np.diff(times) - spacing) > 0.01 * spacing + 3e-7 * np.abs(times[1:])
    if uneven.any():
        at = int(np.abs(np.diff(times) - spacing).argmax())
        raise _core.Error(
            f"{file}: the frames are not evenly spaced, as the time goes from {times[at]:g} to {times[at + 1]:g} ps "
            f"at frame {at + 1}: give each run as a file of its own, or give `dt` if the times are wrong"
        )
    if earlier is not None and abs(spacing - earlier) > 1e-3 * earlier:
        raise _core.Error(f"{file} has a frame every {spacing:g} ps, but the files before it every {earlier:g} ps")
    return earlier or spacing


def features(
    files: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    topology: str | os.PathLike[str],
    kind: Literal["torsions", "distances"] = "torsions",
    *,
    selection: str | None = None,
    side_chains: bool = False,
    dt: float | None = None,
    time_unit: Literal["ps", "ns", "us"] = "ps",
    output: str | os.PathLike[str] | None = None,
) -> Features:
    """Computes the features of each trajectory, a chunk at a time, in any format that MDTraj reads.

    "torsions" are a protein's phi and psi, and with `side_chains` its chi1. "distances" are those between all the atoms
    of MDTraj's `selection`: by default the heavy atoms, or of a larger protein the backbone, or its alpha carbons.
    The folder `output` keeps the .npy files, for the command; without it they last as long as the result.
    """
    md = _mdtraj()
    sources = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not sources or kind not in ("torsions", "distances") or time_unit not in _PICOSECONDS:
        raise _core.UsageError('give a trajectory or more, the kind "torsions" or "distances", and ps, ns or us')
    if missing := [path for path in [Path(topology), *sources] if not path.is_file()]:
        raise _core.Error(f"there is no file {missing[0]}")
    layout = md.load_topology(os.fspath(topology))
    if kind == "torsions":
        frame = md.Trajectory(np.zeros((1, layout.n_atoms, 3)), layout)
        names, atoms = _torsions(frame, selection, ["phi", "psi", "chi1"] if side_chains else ["phi", "psi"])
    else:
        names, atoms = _distances(layout, selection)

    folder = Path(output) if output else Path(tempfile.mkdtemp(prefix="sdgle-"))
    folder.mkdir(parents=True, exist_ok=True)
    stems = _as_labels([source.stem for source in sources])
    paths = [folder / f"{stem}.npy" for stem in stems]
    result = Features(_as_labels(names), np.array(atoms, dtype=np.int64), sources, paths, dt, time_unit)
    if not output:
        weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    measure = md.compute_dihedrals if result.periodic else md.compute_distances
    length = max(1, _CHUNK_NUMBERS // max(3 * layout.n_atoms, len(names)))
    spacing = None
    for source, path in zip(sources, paths, strict=True):
        chunks = md.iterload(os.fspath(source), top=layout, chunk=length)
        try:
            times = _write_run(chunks, lambda chunk: measure(chunk, result.atoms), len(names), path)
        except (OSError, RuntimeError, ValueError) as problem:
            raise _core.Error(f"cannot read {source} with the topology {topology}: {problem}") from problem
        spacing = _spacing(times, source, spacing) if dt is None else None
    if spacing is not None:
        result.dt = spacing / _PICOSECONDS[time_unit]
    return result

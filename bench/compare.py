"""Times sdgle's kernels beside their peers, on one core, and prints the table of docs/speed.md.

PYTHONPATH=build/python .venv/bin/python bench/compare.py POLYMER_MODEL [WORK...]
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

CORES = sorted(os.sched_getaffinity(0))
# Before the peers are imported, which size their thread pools then.
os.sched_setaffinity(0, CORES[-1:])
os.environ["OMP_NUM_THREADS"] = "1"

import jax  # noqa: E402
import numpy as np  # noqa: E402
import pandas  # noqa: E402

import sdgle  # noqa: E402
from peers import Array, correlations, md, median_seconds, require_same, simulation, training  # noqa: E402

ROOT = Path(__file__).resolve().parents[1]
ALANINE = ROOT / "experiments/alanine/sd.sdgle"
SDGLE = ROOT / "build/bin/sdgle"


class Bench:
    def __init__(self, polymer: Path, folder: Path) -> None:
        self.polymer, self.folder = polymer, folder
        self.peak = 1 / self.kernel("peak")["seconds"]
        print(f"peak: {self.peak / 1e9:.0f} GFLOP/s in float, half of that in double\n")
        print("| Work | sdgle | Share of peak | Peer | Its time | Ratio |\n|---|---|---|---|---|---|")

    def kernel(self, name: str, *options: object) -> dict[str, Any]:
        for stale in self.folder.glob("*.npy"):
            stale.unlink()
        line = [ROOT / "build/bench/time-kernel", name, self.folder, "--quiet", *options]
        result = dict(json.loads(subprocess.check_output(list(map(str, line)))))
        return result | {"seconds": statistics.median(result["seconds"])}

    def row(self, work: str, ours: float, operations: float, peers: dict[str, float]) -> None:
        """`operations` counts one on a double as two."""

        def shown(seconds: float) -> str:
            unit, scale = next(p for p in (("s", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)) if seconds * p[1] >= 1)
            return f"{seconds * scale:.3g} {unit}"

        share = f"{operations / ours / self.peak:.0%}".replace("%", " %") if operations else ""
        cells = [f"{peer} | {shown(seconds)} | {seconds / ours:,.1f}" for peer, seconds in peers.items()] or [" | | "]
        for index, cell in enumerate(cells):
            print(f"| {work} | {shown(ours)} | {share} | {cell} |" if index == 0 else f"| | | | {cell} |", flush=True)

    @staticmethod
    def step_seconds(model: sdgle.Model, steps: int) -> float:
        """With the making of the tables, and a frame kept every 50 steps."""
        return median_seconds(lambda: model.simulate(model.time_step * steps / 64, 64, 50 * model.time_step), steps)

    def polymer_simulation(self) -> None:
        model = sdgle.load(self.polymer)
        replicas, frames, stride = 256, 200, 50
        run = model.simulate(model.time_step * frames * stride, replicas, model.time_step * stride)
        lower, span = model.variables[0].lower, model.variables[0].upper - model.variables[0].lower
        arguments = (
            *simulation.tables(model, model.time_step),
            (run.positions[:, 0, 0] - lower) / span,
            frames,
            stride,
        )
        peers: dict[str, Callable[[], Array]] = {
            "numba": lambda: simulation.with_numba(*arguments, np.random.default_rng(1)),
            "JAX": lambda: np.asarray(simulation.with_jax(*arguments)),
        }
        for name, peer in peers.items():
            both = run.velocities[..., 0], peer() * span / model.time_step
            for lag in range(3):
                ours, theirs = (np.mean(v[:, lag:] * v[:, : frames - lag], axis=1) for v in both)
                error = np.sqrt((ours.var() + theirs.var()) / replicas)
                require_same(f"C_vv by {name}", ours.mean(), theirs.mean(), 4.5 * error)
        times = {name: median_seconds(peer, replicas * frames * stride) for name, peer in peers.items()}
        work = f"A step of the polymer's model, n = {model.features}"
        self.row(work, self.step_seconds(model, 32_000_000), step_operations(model), times)

    def alanine_simulation(self) -> None:
        speed = md.gromacs_speed(ROOT, self.folder)
        model = sdgle.load(ALANINE)
        # The cost depends on the size alone, so a rough fit stands for the default one.
        larger = sdgle.fit(model.simulate(50, 32), reuse=model, features=31, effort=0.2, refinements=0)
        for one in (model, larger):
            peer = {f"GROMACS, {speed:.0f} ns/day": one.time_step / 1e3 / speed * 86400}
            work = f"{one.time_step * 1e3:g} fs of alanine, n = {one.features}"
            self.row(work, self.step_seconds(one, 12_800_000), step_operations(one), peer)

    def many_variables(self) -> None:
        for m in (3, 6):
            self.row(f"A step with {m} CVs, n = 8", self.kernel("many", "--variables", m)["seconds"], 0, {})

    def training_steps(self) -> None:
        for name, loss, steps in (
            ("force", training.force_loss, 200),
            ("response", training.response_loss, 30),
            ("encoder", training.encoder_loss, 5),
        ):
            ours = self.kernel(name, "--model", ALANINE)
            tables = {path.stem: np.load(path) for path in self.folder.glob("*.npy")}
            start = training.split_parameters(tables.pop("parameters")[0], tables)
            times = {}
            for peer, train in (("PyTorch", training.with_torch), ("JAX", training.with_jax)):
                value, times[peer] = train(loss, start, tables, steps)
                require_same(f"the {name} loss by {peer}", ours["loss"], value, 1e-6 * value)
            self.row(f"An Adam step of the {name} loss", ours["seconds"], 2 * loss_operations(start, tables), times)

    def bead_spring(self) -> None:
        # About 25 operations for each of 120 pairs, 20 a bond, 70 an angle, 150 a dihedral and 15 a bead.
        operations = 25 * 120 + 20 * 15 + 70 * 14 + 150 * 9 + 15 * 16
        peer = {"LAMMPS": md.lammps_step(ROOT, self.folder)}
        self.row("An MD step of one chain", self.kernel("bead-spring")["seconds"], operations, peer)

    def conditional_correlations(self) -> None:
        ours = self.kernel("correlations")["seconds"]
        q, v = np.load(self.folder / "run.npy").transpose(2, 0, 1).copy()
        centres, sums = (np.load(self.folder / f"{name}.npy")[0] for name in ("centres", "sums"))
        require_same("correlations", sums, correlations.with_numba(q, v, centres, 256).ravel(), 1e-4 * sums.max())
        peer = median_seconds(lambda: correlations.with_numba(q, v, centres, 256), 1, 3)
        self.row("Correlations of 10 million frames", ours, 2 * 3 * 256 * q.size, {"numba": peer})

    def reading(self) -> None:
        path = self.folder / "COLVAR"
        subprocess.run([SDGLE, "simulate", ALANINE, "--time", "3000", "--replicas", "16", "--quiet", "-o", path])
        read: dict[str, Any] = {}
        ours = median_seconds(lambda: read.update(ours=sdgle.read(path)), 1, 3)
        peer = median_seconds(
            lambda: read.update(theirs=pandas.read_csv(path, sep=r"\s+", comment="#", header=None)), 1, 1
        )
        require_same("the velocities", read["ours"].velocities.reshape(-1, 2), read["theirs"].to_numpy()[:, 3:], 1e-5)
        self.row(f"Reading a COLVAR of {path.stat().st_size / 1e9:.1f} GB", ours, 0, {"pandas": peer})

    def two_threads(self) -> None:
        os.sched_setaffinity(0, CORES[:2])
        model = sdgle.load(ALANINE)
        works: dict[str, Callable[[int], float]] = {
            "Simulation": lambda _: self.step_seconds(model, 12_800_000),
            "MD": lambda threads: float(self.kernel("bead-spring", "--threads", threads)["seconds"]),
            "Correlations": lambda threads: float(self.kernel("correlations", "--threads", threads)["seconds"]),
        }
        for name, work in works.items():
            # In turns, as a shared machine's speed drifts.
            seconds: dict[int, list[float]] = {1: [], 2: []}
            for threads in (2, 1) * 3:
                sdgle.set_threads(threads)
                seconds[threads].append(work(threads))
            one, two = map(statistics.median, seconds.values())
            self.row(f"{name} on two threads", two, 0, {"one thread": one})
        os.sched_setaffinity(0, CORES[-1:])


def step_operations(model: sdgle.Model) -> float:
    """The bath, 25 for each normal number without its integer work, and the leapfrog."""
    m = len(model.variables)
    d = m * model.features
    bath = 3 * (m + d) ** 2 + 25 * (m + d) if m + d <= 16 else (34 + 8 * m) * d + 25 * 2 * d
    return float(bath + 2 * 2 * 2**m * ((1 + m) * m * m + m) + 4 * 3 * m**3 + 20 * m * m)


def loss_operations(start: training.Tables, tables: training.Tables) -> float:
    """Of the matrix products and the rational sums, forwards and backwards."""
    examples = len(tables["inputs"])
    network = 6 * examples * sum(value.size for name, value in start.items() if name.startswith("w"))
    if "points" in tables:
        return float(network + 150 * len(tables["source"]) * start["shift"].size / 8)
    if "encoder" in start:
        (width, size), rows = start["encoder"].shape, len(tables["history"])
        return float(network + 4 * size * width * (2 * rows + examples * width) + 6 * rows * size * size)
    return float(2 * network)


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    sdgle.set_quiet()
    warnings.simplefilter("ignore", sdgle.DataWarning)
    every = "polymer_simulation alanine_simulation many_variables training_steps bead_spring conditional_correlations"
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(sys.argv[1]), Path(folder))
        for work in sys.argv[2:] or [*every.split(), "reading", "two_threads"]:
            getattr(bench, work)()


if __name__ == "__main__":
    main()

"""Times sdgle's kernels beside their peers, on one core, and prints the table of docs/speed.md.

PYTHONPATH=build/python .venv/bin/python bench/compare.py POLYMER_MODEL [WORK...] [--release FOLDER] [--fit NAME ARGS]
"""

import argparse
import json
import os
import shlex
import statistics
import subprocess
import tempfile
import time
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
    def __init__(self, given: argparse.Namespace, folder: Path) -> None:
        self.given, self.polymer, self.folder = given, given.polymer, folder
        release = given.release or ROOT
        self.baseline, self.released = release / "build/bin/sdgle", release / "experiments/alanine/sd.sdgle"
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
        def shown(seconds: float) -> str:
            unit, scale = next(p for p in (("s", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)) if seconds * p[1] >= 1)
            return f"{seconds * scale:.3g} {unit}"

        share = f"{operations / ours / self.peak:.0%}".replace("%", " %") if operations else ""
        cells = [f"{peer} | {shown(seconds)} | {seconds / ours:,.2f}" for peer, seconds in peers.items()] or [" | | "]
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

    @staticmethod
    def command_seconds(*line: object, cores: int = 1) -> float:
        os.sched_setaffinity(0, CORES[-cores:])
        start = time.perf_counter()
        subprocess.run([*map(str, line), "--threads", str(cores), "--quiet"], check=True, capture_output=True)
        os.sched_setaffinity(0, CORES[-1:])
        return time.perf_counter() - start

    def fits(self) -> None:
        for name, data in self.given.fit:
            line = ["fit", *shlex.split(data), "-o", self.folder / f"{name}.sdgle"]
            one, two = (self.command_seconds(SDGLE, *line, cores=cores) for cores in (1, 2))
            self.row(f"The default fit of {name}, two cores", two, 0, {"one core": one})
            self.row(f"The default fit of {name}", one, 0, {"0.1.0": self.command_seconds(self.baseline, *line)})

    def released_simulation(self) -> None:
        steps, output = 64 * 250_000, self.folder / "run.npy"
        line = ["simulate", self.released, "--time", 1000, "--replicas", 64, "--every", 0.2, "-o", output]
        turns = [[self.command_seconds(program, *line) for program in (SDGLE, self.baseline)] for _ in range(5)]
        ours, theirs = np.median(turns, axis=0) / steps
        self.row(
            "4 fs of the alanine model of 0.1.0", ours, step_operations(sdgle.load(self.released)), {"0.1.0": theirs}
        )

    def alanine_simulation(self) -> None:
        speed, model = md.gromacs_speed(ROOT, self.folder), sdgle.load(ALANINE)
        peer = {f"GROMACS, {speed:.0f} ns/day": model.time_step / 1e3 / speed * 86400}
        work = f"{model.time_step * 1e3:g} fs of alanine, n = {model.features}"
        self.row(work, self.step_seconds(model, 6_400_000), step_operations(model), peer)

    def many_variables(self) -> None:
        three, six = (self.kernel("many", "--variables", m)["seconds"] for m in (3, 6))
        # The networks, the mass's slopes along each CV, and the bath's system.
        operations = 2 * (2 * 5040 + 8 * 1296 + 13_600) + 24 * 700
        self.row("A step with 3 CVs, n = 8", three, 0, {"6 CVs": six})
        self.row("A step with 6 CVs, n = 8", six, operations, {})

    def training_steps(self) -> None:
        for name, loss, steps in (
            ("force", training.force_loss, 200),
            ("response", training.response_loss, 30),
            ("encoder", training.encoder_loss, 5),
        ):
            ours = self.kernel(name, "--model", self.released)
            times = {}
            for peer, train, kind in (
                ("JAX in double", training.with_jax, np.float64),
                ("JAX in float", training.with_jax, np.float32),
                ("PyTorch in float", training.with_torch, np.float32),
            ):
                tables = {path.stem: np.load(path).astype(kind) for path in self.folder.glob("*.npy")}
                start = training.split_parameters(tables.pop("parameters")[0], tables)
                value, times[peer] = train(loss, start, tables, steps)
                require_same(f"the {name} loss by {peer}", ours["loss"], value, 1e-4 * value)
            self.row(f"An Adam step of the {name} loss", ours["seconds"], loss_operations(start, tables), times)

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
        width, size = start["encoder"].shape
        return float(
            network
            + examples * (width + 4) * size * (8 * width + 6 * size)
            + 2 * examples * width * size * (width + 2 * size)
        )
    return float(2 * network)


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    sdgle.set_quiet()
    warnings.simplefilter("ignore", sdgle.DataWarning)
    every = "polymer_simulation alanine_simulation many_variables training_steps bead_spring conditional_correlations"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("polymer", type=Path)
    parser.add_argument("works", nargs="*")
    parser.add_argument("--release", type=Path, help="a built checkout of release 0.1.0, commit 51b8542")
    parser.add_argument("--fit", nargs=2, action="append", default=[], help="a name, and the arguments of its fit")
    given = parser.parse_args()
    if given.fit and not given.release:
        parser.error("--fit needs --release")
    against_release = ["released_simulation", "fits"] if given.release else []
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(given, Path(folder))
        for work in given.works or [*every.split(), "reading", "two_threads", *against_release]:
            getattr(bench, work)()


if __name__ == "__main__":
    main()

"""One fit, and its figures."""

import hashlib
import json
import os
import shlex
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .cases import Case
from .data import Data

Figures = dict[str, float]
Json = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    case: Case
    seed: int
    files: list[Path]
    reference: list[Path]
    tables: list[Path]  # the case's grid or its true energy


def trial_of(case: Case, seed: int, data: Data) -> Trial | None:
    """None if a file is not at hand."""
    groups = []
    for names in (case.files, case.reference or case.files, [name for name in (case.grid, case.true_energy) if name]):
        groups.append([path for name in names if (path := data.find(name, seed))])
        if len(groups[-1]) < len(names):
            return None
    return Trial(case, seed, [data.beginning(path, case.share) for path in groups[0]], *groups[1:])


def _both_ways(kinetics: Json, pair: set[str]) -> tuple[float, float]:
    """The rate per time that belongs to either state, and the mean time in transit."""
    ways = [way for way in kinetics["transitions"] if {way["from"], way["to"]} == pair and way["count"] > 0]
    count = sum(way["count"] for way in ways)
    if count == 0:
        return np.nan, np.nan
    return (
        count / sum(way["count"] / way["rate"]["value"] for way in ways),
        sum(way["count"] * way["transition_path_time"]["value"] for way in ways) / count,
    )


class Measurer:
    """Keeps each result under a digest of all that it depends on, so a second call does only what is left."""

    def __init__(self, command: Path, folder: Path) -> None:
        self.command = command
        self.folder = folder / hashlib.sha256(command.read_bytes()).hexdigest()[:12]
        self.folder.mkdir(parents=True, exist_ok=True)

    def figures(self, trial: Trial) -> Figures:
        stamps = [(path.stat().st_size, path.stat().st_mtime_ns) for path in trial.files + trial.reference]
        settings = replace(trial.case, label="", table="", seeds=0)
        digest = hashlib.sha256(repr((settings, stamps)).encode()).hexdigest()[:8]
        stored = self.folder / f"{trial.case.name}.{trial.seed}.{digest}.json"
        if not stored.exists():
            stored.with_suffix(".partial").write_text(json.dumps(self._measure(trial, stored.with_suffix(".sdgle"))))
            stored.with_suffix(".partial").rename(stored)
        return dict(json.loads(stored.read_text()))

    def _call(self, *arguments: object) -> tuple[str, float]:
        """What the command printed, and its processor time."""
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            process = subprocess.Popen([self.command, *map(str, arguments)], stdout=output, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            errors.seek(0)
            if process.returncode != 0:
                raise RuntimeError(errors.read().strip())
            return output.read(), usage.ru_utime + usage.ru_stime

    def _measure(self, trial: Trial, model: Path) -> Figures:
        case = trial.case
        resumed = model.with_name(model.name + ".checkpoint").exists()
        source = [*["--umbrella"] * case.windows, *trial.files, *(["--free-energy", *trial.tables] * bool(case.grid))]
        options = shlex.split(f"{case.read} {case.fit} --seed {trial.seed} --threads 1 --quiet --json")
        printed, seconds = self._call("fit", *source, *options, "-o", model)
        summary = json.loads(printed)
        figures = {"seconds": np.nan if resumed else seconds}
        for key in ("distance", "noise", "features", "state_dependent"):
            figures[key] = np.nan if summary[key] is None else float(summary[key])
        if case.true_rate:
            return figures | self._against_truth(case, model)
        if case.true_energy:
            return figures | self._against_table(trial.tables[-1], model)
        return figures | self._against_reference(trial, model)

    def _energy(self, model: Path, *point: float) -> float:
        at = ",".join(map(str, point))
        return float(json.loads(self._call("eval", model, f"--at={at}", "--json")[0])["free_energy"])

    def _against_truth(self, case: Case, model: Path) -> Figures:
        states = [f"--state={state}" for state in case.states.split()]
        options = ["--method=rare", "--precision=0.02", "--threads=1", "--quiet", "--json"]
        rates = [way["rate"] for way in json.loads(self._call("rates", model, *states, *options)[0])["transitions"]]
        wells = np.array([state.split(":")[1].split(",") for state in case.states.split()], float)
        return {
            "barrier": self._energy(model, *wells.mean(axis=0)) - sum(self._energy(model, *q) for q in wells) / 2,
            "forwards": rates[0]["value"] / case.true_rate,
            "backwards": rates[1]["value"] / case.true_rate,
            "covered": sum(rate["low"] <= case.true_rate <= rate["high"] for rate in rates),
        }

    def _against_table(self, table: Path, model: Path) -> Figures:
        rows = np.genfromtxt(table, usecols=(0, 1))
        apart = [self._energy(model, q) - energy for q, energy in rows[np.isfinite(rows).all(axis=1)]]
        return {"energy": float(np.std(apart))}

    def _against_reference(self, trial: Trial, model: Path) -> Figures:
        case = trial.case
        states = [f"--state={state}" for state in case.states.split()]
        options = shlex.split(f"{case.read} {case.compare} --threads 1 --quiet")
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            self._call("validate", model, "--reference", *trial.reference, *states, *options, "-o", folder)
            metrics = json.loads((Path(folder) / "metrics.json").read_text())
        (found,) = metrics["models"].values()
        figures = {key: error["error"] for key, error in found["errors"].items()}
        names = list(metrics["states"])
        for suffix, pair in (("", names[:2]), ("_second", names[1:3])):
            ours, theirs = (_both_ways(side["kinetics"], set(pair)) for side in (found, metrics["reference"]))
            figures |= {f"rate{suffix}": ours[0] / theirs[0], f"transit{suffix}": ours[1] / theirs[1]}
        return figures

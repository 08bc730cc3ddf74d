"""Counts how often a model's 95 % interval holds a known rate, over independent sets of data, with default options.

The same command resumes after an interruption. It prints a Markdown table.
"""

import argparse
import functools
import hashlib
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from . import wells
from .data import ROOT

Rate = dict[str, float]
Maker = Callable[[Path, int], list[str]]
"""From a folder and a seed, to the arguments that name the data which it wrote there."""

WELLS = ("--state=A:-1:0.3", "--state=B:1:0.3")
ALANINE = ("PII:-1.2,2.65:0.5", "aR:-1.35,-0.3:0.5", "C5:-2.5,2.75:0.5", "aL:0.95,0.5:0.5")


@dataclass(frozen=True)
class Study:
    label: str
    make: Maker
    truth: float  # from the first state to the second
    states: tuple[str, ...] = WELLS
    fit: tuple[str, ...] = ()
    counted: bool = True  # whether the data's own transitions give a rate
    sets: int = 20
    key: str = "rate"  # of a transition, in what `rates` prints


def saved(folder: Path, dt: float, *arrays: np.typing.ArrayLike) -> list[str]:
    for index, array in enumerate(arrays):
        np.save(folder / f"{index}.npy", array)
    return [*(str(folder / f"{index}.npy") for index in range(len(arrays))), f"--dt={dt}"]


def diffusion(frames: int) -> Maker:
    runs = functools.cache(lambda: wells.diffusions(20, frames))
    return lambda folder, seed: saved(folder, 0.02, runs()[seed - 1])


def stopped(count: int) -> Maker:
    return lambda folder, seed: saved(folder, wells.FRAME, *wells.stopped_runs(count, seed))


def plain(folder: Path, seed: int) -> list[str]:
    starts = np.random.default_rng(seed).choice([-1.0, 1.0], 80)
    return saved(folder, wells.FRAME, wells.runs(starts, 50_500, 6, [wells.FAST], seed)[:, 500:])


def windows(folder: Path, seed: int) -> list[str]:
    wells.windows(folder / "windows.txt", seed)
    return ["--umbrella", str(folder / "windows.txt"), f"--dt={wells.FRAME}"]


def short_runs(folder: Path, seed: int) -> list[str]:
    wells.short_runs(folder / "runs.npy", seed, 6)
    return [str(folder / "runs.npy"), f"--dt={wells.FRAME}"]


def sampled(folder: Path, seed: int) -> list[str]:
    from . import engine  # the only study that needs the Python package

    return [str(engine.dataset(folder, seed))]


def hidden() -> Maker:
    runs = functools.cache(lambda: wells.hidden_runs(20 * 20, 25_000, 1).reshape(20, 20, -1, 1))
    return lambda folder, seed: saved(folder, 0.02, runs()[seed - 1])


STOP = ("--stop-at=0=0.7..inf",)
STUDIES = {
    "few-3": Study("Diffusion over 5 kT, about 3 transitions", diffusion(5400), 0.0277),
    "few-10": Study("The same, about 10", diffusion(18_000), 0.0277),
    "few-100": Study("The same, about 100", diffusion(180_000), 0.0277),
    "stopped-12": Study("12 runs over 6 kT, stopped on arrival", stopped(12), 0.00184, fit=STOP),
    "stopped-100": Study("100 runs over 6 kT, stopped on arrival", stopped(100), 0.00184, fit=STOP),
    "plain": Study("Fine frames over 6 kT, about 300 transitions", plain, 0.00184),
    "windows": Study("29 windows over 14 kT", windows, 1.15e-6, counted=False),
    "short": Study("4,000 short runs over 6 kT", short_runs, 0.00184, counted=False),
    "sampled": Study("160 restrained and free runs over 6 kT, from `sample`", sampled, 0.00184, counted=False),
    "hidden": Study(
        "A CV that misses the slow motion: `relaxation_rate`",
        hidden(),
        0.025,
        ("--state=A:-0.6:0.2", "--state=B:0.6:0.2"),
        key="relaxation_rate",
    ),
}


def first_rate(command: Path, *arguments: str, key: str = "rate") -> Rate:
    printed = subprocess.run(
        [command, "rates", *arguments, "--json", "--threads=1"], capture_output=True, text=True, check=True
    )
    transitions = json.loads(printed.stdout)["transitions"]
    rate, recrossing = transitions[0][key], any(way["recrossing"] for way in transitions)
    return {"value": rate["value"] or 0, "low": rate["low"], "high": rate["high"] or np.inf, "recrossing": recrossing}


def alanine_study(command: Path, path: Path) -> Study:
    states = tuple(f"--state={state}" for state in ALANINE)
    pieces = np.load(path).reshape(25, -1, 2)
    return Study(
        "Alanine dipeptide in pieces of 10 ns, PII → αR, against the count of all 250 ns",
        lambda folder, seed: [*saved(folder, 1, pieces[seed - 1]), "--period=2pi"],
        first_rate(command, str(path), "--dt=1", "--period=2pi", *states)["value"],
        states,
        sets=25,
    )


def rates_of(command: Path, study: Study, seed: int) -> dict[str, Rate]:
    with tempfile.TemporaryDirectory() as folder:
        data, model = study.make(Path(folder), seed), f"{folder}/model.sdgle"
        fit = [str(command), "fit", *data, *study.fit, "--kT=1", "--threads=1", "-o", model]
        subprocess.run(fit, capture_output=True, check=True)
        # With more than two states, rare ones would take the whole default minute.
        found = {"model": first_rate(command, model, *study.states, "--time-limit=3", key=study.key)}
        if study.counted:
            found["count"] = first_rate(command, *data, *study.states, key=study.key)
        return found


def row(study: Study, found: list[dict[str, Rate]]) -> str:
    def held(source: str) -> str:
        return str(sum(rates[source]["low"] <= study.truth <= rates[source]["high"] for rates in found))

    def widths(source: str) -> np.typing.NDArray[np.float64]:
        high, low = (np.array([rates[source][end] for rates in found], float) for end in ("high", "low"))
        return np.asarray(np.log(high / low))

    ratios = np.quantile([rates["model"]["value"] / study.truth for rates in found], [0, 0.5, 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        beside = (
            [held("count"), f"{np.nanmedian(widths('model') / widths('count')):.2f}"] if study.counted else ["", ""]
        )
    return (
        "| "
        + " | ".join([study.label, str(len(found)), held("model"), *beside, ", ".join(f"{x:.2f}" for x in ratios)])
        + " |"
    )


def main() -> None:
    parser = argparse.ArgumentParser("scripts/coverage", description=__doc__)
    parser.add_argument("--only", metavar="A,B", help=f"of: {', '.join(STUDIES)}, alanine")
    parser.add_argument("--sets", type=int, default=25, metavar="N", help="at most so many of each")
    parser.add_argument("--alanine", type=Path, metavar="FILE", help="250 ns of φ and ψ, a frame every ps")
    parser.add_argument("--command", type=Path, default=ROOT / "build/bin/sdgle")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "out/coverage", metavar="FOLDER")
    given = parser.parse_args()
    studies = STUDIES | ({"alanine": alanine_study(given.command, given.alanine)} if given.alanine else {})
    names = given.only.split(",") if given.only else list(studies)
    if unknown := set(names) - set(studies):
        parser.error(f"--only: there is no study '{min(unknown)}'; alanine needs --alanine")
    folder = given.output / hashlib.sha256(given.command.read_bytes()).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)

    def remembered(name: str, seed: int) -> dict[str, Rate]:
        stored = folder / f"{name}.{seed}.json"
        if not stored.exists():
            stored.with_suffix(".partial").write_text(json.dumps(rates_of(given.command, studies[name], seed)))
            stored.with_suffix(".partial").rename(stored)
        return dict(json.loads(stored.read_text()))

    print("| Data | Sets | Intervals that hold | Counting's | Width over counting's | Rate over the truth |")
    print("|---" * 6 + "|")
    warned = []
    with ThreadPoolExecutor(given.jobs) as pool:
        for name in names:
            seeds = range(1, 1 + min(given.sets, studies[name].sets))
            found = list(pool.map(functools.partial(remembered, name), seeds))
            print(row(studies[name], found), flush=True)
            warned.append(f"{name} {sum(rates['model'].get('recrossing', 0) for rates in found)}")
    print(f"\nModels whose rates warn of recrossing: {', '.join(warned)}")


if __name__ == "__main__":
    main()

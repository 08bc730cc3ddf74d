"""Fits every system at hand over seeds, prints the tables, and writes them into docs/accuracy.md.

The polymer and the double wells are made here; the other data is looked for in the --data folders. The same command
resumes after an interruption. Your own FILEs get a table that is only printed, as do runs with --command or --seeds.
"""

import argparse
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import tables
from .cases import CASES, Case
from .data import ROOT, Data
from .measure import Figures, Measurer, Trial, trial_of


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "scripts/accuracy", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="*", metavar="FILE", type=Path, help="each is fitted and compared with itself")
    parser.add_argument("--read", default="", metavar="OPTIONS", help="for FILE, such as --read='--dt 0.1'")
    parser.add_argument("--fit", default="--kT 1", metavar="OPTIONS", help="for FILE; by default --fit='--kT 1'")
    parser.add_argument("--state", action="append", default=[], help="for FILE; by default its basins")
    parser.add_argument("--data", action="append", default=[], type=Path, metavar="FOLDER")
    parser.add_argument("--only", metavar="A,B", help=f"none, or of: {', '.join(case.name for case in CASES)}")
    parser.add_argument("--seeds", type=int, metavar="N", help="1 to N; by default 3, or 1 for a variant")
    parser.add_argument("--command", type=Path, help="another build of sdgle, to compare")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="fits at once, each on one thread")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "out/accuracy", metavar="FOLDER")
    given = parser.parse_args()
    if unknown := set((given.only or "none").split(",")) - {"none", *(case.name for case in CASES)}:
        parser.error(f"--only: there is no case '{min(unknown)}'")
    for path in [*given.files, *given.data, given.command or ROOT / "build/bin/sdgle"]:
        if not path.exists():
            parser.error(f"{path} does not exist")
    if given.jobs < 1 or (given.seeds is not None and given.seeds < 1):
        parser.error("--jobs and --seeds must be at least 1")
    return given


def main() -> int:
    given = arguments()
    cases = [case for case in CASES if given.only is None or case.name in given.only.split(",")]
    for path in given.files:
        files, states = (str(path.absolute()),), " ".join(given.state)
        cases.append(Case(path.stem, "yours", str(path), files, given.read, given.fit, states=states))
    data = Data([*given.data, Path()], given.output / "data")
    measurer = Measurer((given.command or ROOT / "build/bin/sdgle").absolute(), given.output)

    def measure(trial: Trial) -> Figures | None:
        try:
            figures = measurer.figures(trial)
        except RuntimeError as problem:
            print(f"{trial.case.name}, seed {trial.seed}: {problem}", file=sys.stderr)
            return None
        print(f"{trial.case.name}, seed {trial.seed}: done", file=sys.stderr)
        return figures

    found: tables.Tables = {}
    failed = False
    pool = ThreadPoolExecutor(given.jobs)
    try:
        pending = {}
        for case in cases:
            trials = [trial_of(case, seed, data) for seed in range(1, 1 + (given.seeds or case.seeds))]
            if None in trials:
                print(f"{case.name}: left out, as its files are in no --data folder", file=sys.stderr)
            else:
                pending[case] = [pool.submit(measure, trial) for trial in trials if trial]
        for case, futures in pending.items():
            seeds = [figures for future in futures if (figures := future.result())]
            failed |= len(seeds) < len(futures)
            if len(seeds) == len(futures):
                found.setdefault(case.table, {})[case.label] = tables.row(case, seeds)
    finally:
        pool.shutdown(cancel_futures=True)

    for table, rows in found.items():
        print(f"{table}\n\n{tables.text(table, rows)}\n")
    found.pop("yours", None)
    if found and given.command is None and given.seeds is None:
        page = ROOT / "docs/accuracy.md"
        page.write_text(tables.placed(page.read_text(encoding="utf-8"), found), encoding="utf-8")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

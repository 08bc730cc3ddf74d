"""Tries an installed sdgle: the command fits a COLVAR in this folder, and Python checks the model's rate."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import sdgle


def main() -> None:
    system = sdgle.systems.Torsion()
    runs = system.trajectories()
    header = "#! FIELDS time phi\n#! SET min_phi -pi\n#! SET max_phi pi"
    rows = np.vstack([np.column_stack([system.dt * np.arange(len(run)), run]) for run in runs])
    np.savetxt("COLVAR", rows, "%.5f", header=header, comments="")
    subprocess.run(["sdgle", "fit", "COLVAR", "--kT", "1", "--effort", "0.1", "-o", "model.sdgle", "-q"], check=True)
    rate = np.mean(
        [way["rate"]["value"] for way in sdgle.rates(sdgle.load("model.sdgle"), system.states)["transitions"]]
    )
    loaded = {line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines() if "libsdgle_core" in line}
    print(f"the rate is {rate:.4f}, and the true one {system.rate():.4f}; from {loaded or sdgle.__file__}")
    events = len(rows) * system.dt * system.rate()
    if not abs(rate / system.rate() - 1) < 4.5 / np.sqrt(events):
        sys.exit("the rate is wrong")


if __name__ == "__main__":
    main()

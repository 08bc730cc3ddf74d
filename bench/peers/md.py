"""LAMMPS on one chain of the polymer, and GROMACS on alanine dipeptide in water."""

import contextlib
import json
import os
import re
import statistics
import subprocess
from pathlib import Path

import numpy as np

from . import require_same

CHAIN = """
    pair_style lj/cut 10
    pair_coeff * * 0.005 1.8
    special_bonds lj 1 1 1
    bond_style fene
    bond_coeff 1 0.40 1.8 0 0
    bond_coeff 2 0.64 1.6 0 0
    bond_coeff 3 0.32 1.8 0 0
    angle_style harmonic
    angle_coeff 1 0.6 114.0
    angle_coeff 2 0.75 119.7
    dihedral_style multi/harmonic
    dihedral_coeff 1 0.0673 1.8479 0.0079 -2.2410 -0.0058
    dihedral_coeff 2 0.1602 -3.9993 0.2483 6.2837 0.0165
    neighbor 30 nsq
    neigh_modify once yes
    timestep 0.002
    fix move all nve
"""
# A cool start keeps the bonds short of the length at which LAMMPS gives up.
RUNS = """
    run 0
    write_dump all custom forces fx fy fz modify format float %.12g
    minimize 0 0 20 200
    timer loop
"""
STEPS = 50_000


def lammps_step(root: Path, folder: Path) -> float:
    """The seconds of a step. The chain's forces must be those that sdgle's tests hold its engine to."""
    known = json.loads((root / "tests/data/lammps_forces.json").read_text())[0]
    terms = {
        "Bonds": [((1, 2, 1, 3)[i % 4], i + 1, i + 2) for i in range(15)],
        "Angles": [((1, 1, 2, 2)[i % 4], *range(i + 1, i + 4)) for i in range(14)],
        "Dihedrals": [((0, 1, 2, 1)[i % 4], *range(i + 1, i + 5)) for i in range(13) if i % 4],
    }
    sections = {"Atoms": [(1, 1, *position) for position in known["positions"]], **terms}
    text = "chain\n\n" + "".join(f"{len(rows)} {name.lower()}\n" for name, rows in sections.items())
    text += "1 atom types\n3 bond types\n2 angle types\n2 dihedral types\n"
    text += "".join(f"-500 500 {axis}lo {axis}hi\n" for axis in "xyz") + "\nMasses\n\n1 1\n"
    for name, rows in sections.items():
        text += f"\n{name}\n\n" + "".join(f"{i + 1} {' '.join(map(str, row))}\n" for i, row in enumerate(rows))
    (folder / "chain.data").write_text(text)
    start = "atom_style molecular\natom_modify sort 0 0\nread_data chain.data"
    (folder / "in.chain").write_text(start + CHAIN + RUNS + f"run {STEPS} post no\n" * 6)
    log = subprocess.check_output(["lmp", "-in", "in.chain"], cwd=folder, text=True)
    require_same("the chain's forces", known["forces"], np.loadtxt(folder / "forces", skiprows=9), 1e-6)
    seconds = re.findall(rf"Loop time of (\S+) on 1 procs for {STEPS} steps", log)[1:]
    return statistics.median(map(float, seconds)) / STEPS


def gromacs_speed(root: Path, folder: Path) -> float:
    """In ns a day, by GROMACS's own clock over the second half of 12 ps: the best of six equally exact settings."""
    inputs = root / "experiments/alanine/input"

    def gmx(*arguments: object) -> str:
        return subprocess.run(
            ["gmx", *map(str, arguments)], cwd=folder, check=True, capture_output=True, text=True
        ).stderr

    gmx("grompp", "-f", inputs / "md.mdp", "-c", inputs / "conf.gro", "-p", inputs / "topol.top", "-maxwarn", 1)
    speeds = []
    for lists in ([], ["-nstlist", "10"], ["-nstlist", "40"]):
        for kernel in ("GMX_NBNXN_EWALD_ANALYTICAL", "GMX_NBNXN_EWALD_TABLE"):
            os.environ[kernel] = "1"
            with contextlib.suppress(subprocess.CalledProcessError):  # a list too long for the box
                log = gmx("mdrun", "-nt", 1, "-nsteps", 6000, "-resethway", "-noconfout", *lists)
                speeds.append(float(re.findall(r"Performance:\s+(\S+)", log)[0]))
            del os.environ[kernel]
    return max(speeds)

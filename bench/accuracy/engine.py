"""The double well of `wells.runs`, over 6 kT, as an MD engine."""

import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import sdgle

from .wells import FAST, FRAME, STEPS, Array, exact_step

_ONE_AT_A_TIME = threading.Lock()


class DoubleWell:
    names: Sequence[str] = ["q"]
    periods: Sequence[float | None] = [None]
    kT = 1.0
    time_step = FRAME / STEPS

    def start(self, seed: int) -> Array:
        return np.array([-1.0, *np.random.default_rng(seed).normal(size=2)])

    def run(self, state: Array, run: sdgle.Run) -> tuple[Array, Array, Array]:
        q, v, memory = state.tolist()
        step, steps, spring = self.time_step, run.frames * run.stride, float(run.stiffness[0])
        decay, noise = exact_step([FAST])
        (vv, vm), (mv, mm) = decay.tolist()
        centres = np.linspace(run.centre(0)[0], run.centre(steps)[0], steps).tolist()
        kicks = (noise @ np.random.default_rng(run.seed).normal(size=(2, steps))).tolist()
        positions, velocities = [], []
        for centre, kick, memory_kick in zip(centres, *kicks, strict=True):
            positions.append(q)
            velocities.append(v)
            # Half a kick at each end, so that q and v are of the same moment.
            v -= step / 2 * (24 * q * (q * q - 1) + spring * (q - centre))
            moved, memory = vv * v + vm * memory + kick, mv * v + mm * memory + memory_kick
            q += step / 2 * (v + moved)
            v = moved - step / 2 * (24 * q * (q * q - 1) + spring * (q - centre))
        return np.array([q, v, memory]), np.array(positions[:: run.stride]), np.array(velocities[:: run.stride])


def dataset(folder: Path, seed: int) -> Path:
    sdgle.set_quiet()
    sdgle.set_threads(1)
    with _ONE_AT_A_TIME:
        return sdgle.sample(
            DoubleWell(),
            folder,
            seed=seed,
            rounds=10,
            walkers=16,
            restrained_time=20,
            free_time=40,
            frame_interval=FRAME,
        )

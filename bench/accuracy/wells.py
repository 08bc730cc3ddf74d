"""Double wells with memory, whose truth is known, by a scheme that shares nothing with the product's."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
FRAME = 0.04
STEPS = 4
FAST = (20.0, 0.2)
SLOW = (3.0, 300.0)


def exact_step(terms: Sequence[tuple[float, float]]) -> tuple[Array, Array]:
    """What one step leaves of the velocity and the memory, and the factor of its noise."""
    size = 1 + len(terms)
    drift = -np.diag([1.0, *(1 / time for _, time in terms)])
    drift[1:, 0] = np.sqrt([k for k, _ in terms])
    drift[0, 1:] = -drift[1:, 0]
    decay = np.linalg.matrix_power(np.eye(size) + drift * (FRAME / STEPS) / 2**24, 2**24)
    return decay, np.asarray(np.linalg.cholesky(np.eye(size) - decay @ decay.T), float)


def runs(
    starts: Array, frames: int, barrier: float, terms: Sequence[tuple[float, float]], seed: int, spring: float = 0
) -> NDArray[np.float32]:
    """Mass 1, kT 1, U = barrier (q² − 1)², and K(t) = 2 δ(t) + Σ k exp(−t/τ) over the `terms` (k, τ).

    Each run is tied to its start by `spring`. The velocity and the memory take exact steps between the kicks.
    """
    random, step = np.random.default_rng(seed), FRAME / STEPS
    decay, noise = exact_step(terms)
    q, state = starts.copy(), random.normal(size=(len(decay), len(starts)))
    out = np.empty((len(starts), frames, 1), np.float32)
    for frame in range(frames):
        out[:, frame, 0] = q
        for kick in noise @ random.normal(size=(STEPS, *state.shape)):
            moved = decay @ state + kick
            q += step / 2 * (state[0] + moved[0])
            moved[0] -= step * (4 * barrier * q * (q * q - 1) + spring * (q - starts))
            state = moved
    return out


def slow_memory(path: Path, seed: int) -> None:
    warm_up = 50_000
    np.save(path, runs(np.tile([-1.0, 1.0], 8), warm_up + 500_000, 3, [FAST, SLOW], seed)[:, warm_up:])


def short_runs(path: Path, seed: int, barrier: float) -> None:
    np.save(path, runs(np.linspace(-1.4, 1.4, 4000), 300, barrier, [FAST], seed))


def windows(path: Path, seed: int, diagonal: bool = False) -> None:
    """With `diagonal`, the well lies aslant in two CVs, with ½ 20 y² across it. Most ground has no frame."""
    centres, spring, warm_up = np.linspace(-1.4, 1.4, 29), 120, 500
    frames = runs(centres, warm_up + 50_000, 14, [FAST], seed, spring)[:, warm_up:]
    if diagonal:
        across = runs(0 * centres, warm_up + 50_000, 0, [FAST], 1000 + seed, spring + 20)[:, warm_up:]
        frames, centres = np.concatenate([frames + across, frames - across], axis=2) / 2**0.5, centres / 2**0.5
    lines = []
    for index, run in enumerate(frames):
        window = path.with_name(f"{path.stem.removeprefix('partial_')}_{index}.npy")
        np.save(window, run)
        lines.append(window.name + f" {centres[index]:.6f}" * run.shape[1] + f" {spring}" * run.shape[1] + "\n")
    path.write_text("".join(lines))


def diffusions(count: int, frames: int) -> NDArray[np.float32]:
    """D = 1 in U = 5 (q² − 1)², with a frame every 0.02, by Leimkuhler and Matthews's scheme. Run k has seed k + 1."""
    step, steps = 0.001, 20
    randoms = [np.random.default_rng(1 + run) for run in range(count)]
    q, last = np.array([random.choice([-1.0, 1.0]) for random in randoms]), np.zeros(count)
    out = np.empty((count, frames, 1), np.float32)
    for frame in range(frames):
        for kick in np.array([random.normal(size=steps) for random in randoms]).T:
            q += np.sqrt(step / 2) * (last + kick) - step * 20 * q * (q * q - 1)
            last = kick
        out[:, frame, 0] = q
    return out


def hidden_runs(count: int, frames: int, seed: int) -> NDArray[np.float32]:
    """The same in U = 5 (y² − 1)² + 4 (x − y/2)², of which only x is seen. Its basins exchange at 0.025."""
    random, step, steps, warm_up = np.random.default_rng(seed), 0.001, 20, 100
    y, last = random.choice([-1.0, 1.0], count), np.zeros((2, count))
    x = y / 2
    out = np.empty((count, warm_up + frames, 1), np.float32)
    for frame in range(warm_up + frames):
        for kick in np.sqrt(step / 2) * random.normal(size=(steps, 2, count)):
            pull, push = 8 * step * (x - y / 2), last + kick
            x += push[0] - pull
            y += push[1] + pull / 2 - 20 * step * y * (y * y - 1)
            last = kick
        out[:, frame, 0] = x
    return out[:, warm_up:]


def stopped_runs(count: int, seed: int) -> list[NDArray[np.float32]]:
    """Over a barrier of 6, from the left well to the first frame beyond 0.7. One in twenty times out."""
    whole = runs(np.full(count, -1.0), 40_000, 6, [FAST], seed)
    return [run[: 1 + np.append(np.flatnonzero(run > 0.7), len(run))[0]] for run in whole]

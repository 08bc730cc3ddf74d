"""Sets sdgle beside deeptime's Markov state model (MSM) and hidden Markov model (HMM), on data that none has seen.

    msm.py FILE.npy [--period 2pi,none] [--shares 1,0.25] [--methods sdgle,MSM,HMM]

FILE is (frames, m) or (replicas, frames, m). Each method is fitted to the first half of the data, or to a share of that
half, is simulated, and is scored against the second half. The peers get the lag and the size that score best there,
which favours them; sdgle gets its defaults. Prints a Markdown table.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from deeptime.clustering import KMeans
from deeptime.markov import TransitionCountEstimator, hmm, msm
from numpy.typing import NDArray

import sdgle

Runs = NDArray[np.float64]
Periods = list[float | None]
Sampler = Callable[[int], Runs]
"""From a number of frames to that many of each of REPLICAS runs, one lag apart."""

REPLICAS = 16
CELLS = 12
LAGS = (1, 2, 4, 16)


def crossings(runs: Runs, edges: Runs, periodic: bool, lag: int) -> Runs:
    """For each threshold or half circle: the pairs on opposite sides, over what independent frames would give."""
    cells = np.searchsorted(edges, runs)
    step = max(1, lag // 8)
    pairs = np.bincount((cells[:, :-lag:step] * CELLS + cells[:, lag::step]).ravel(), minlength=CELLS**2)
    joint = pairs.reshape(CELLS, CELLS) / pairs.sum()
    first, cell = np.ogrid[:CELLS, :CELLS]
    sides = ((cell - first) % CELLS < CELLS // 2 if periodic else (cell <= first)[:-1]).astype(float)
    share = sides @ (joint.sum(0) + joint.sum(1)) / 2
    return np.asarray((share - ((sides @ joint) * sides).sum(1) + 1e-9) / (share * (1 - share) + 1e-9))


def score(runs: Runs, every: int, reference: Runs, periods: Periods) -> float:
    """The rms of the logarithm of the ratio of crossings, over lags of 1, 2, 4, ... frames of the reference.

    `runs` has a frame for `every` of the reference's. Shorter lags get its first lag's crossings, scaled as a chain in
    continuous time would scale them.
    """
    misses: list[Runs] = []
    for cv, period in enumerate(periods):
        ours, theirs = (x[..., cv] % period if period else x[..., cv] for x in (runs, reference))
        counts, bins = np.histogram(theirs, 200, (0, period) if period else tuple(np.quantile(theirs, [0.001, 0.999])))
        roots = np.r_[0, np.cumsum(np.sqrt(counts))]
        edges = np.interp(np.arange(1, CELLS) / CELLS, roots / roots[-1], bins)
        lag = 1
        while lag <= min(theirs.shape[1] // 2, theirs.size // 100):
            known = crossings(theirs, edges, bool(period), lag)
            found = crossings(ours, edges, bool(period), max(1, lag // every))
            if lag < every:
                found = 1 - np.clip(1 - found, 1e-3, 1) ** (lag / every) + 1e-9
            misses.append(np.log(found / known))
            if known.min() > 0.8:
                break
            lag *= 2
    return float(np.sqrt(np.mean(np.square(np.concatenate(misses)))))


def cells_of(train: Runs, periods: Periods, count: int) -> NDArray[np.int32]:
    """By k-means, with each CV in its own spread and an angle on its circle."""
    parts = []
    for x, period in zip(train.reshape(-1, len(periods)).T, periods, strict=True):
        part = np.c_[np.cos(2 * np.pi * x / period), np.sin(2 * np.pi * x / period)] if period else x[:, None]
        parts.append(part / np.sqrt(part.var(0).sum()))
    points = np.hstack(parts)
    clustering = KMeans(count, max_iter=30, fixed_seed=1, n_jobs=1).fit_fetch(points[:: 1 + len(points) // 20_000])
    return np.asarray(clustering.transform(points).reshape(train.shape[:2]), dtype=np.int32)


def sampler(chain: msm.MarkovStateModel, train: Runs, cells: NDArray[np.int32], emitted: Runs) -> Sampler:
    """Runs the chain. Each state draws a cell by its row of `emitted`, and each cell one of its own frames."""
    order = np.argsort(cells.ravel(), kind="stable")
    counts = np.bincount(cells.ravel(), minlength=emitted.shape[1])

    def sample(frames: int) -> Runs:
        random = np.random.default_rng(1)
        starts = random.choice(chain.n_states, REPLICAS, p=chain.stationary_distribution)
        states = np.array([chain.simulate(frames, start=start, seed=1 + k) for k, start in enumerate(starts)])
        drawn = np.empty_like(states)
        for state, row in enumerate(emitted * (counts > 0)):
            drawn[states == state] = random.choice(len(row), (states == state).sum(), p=row / row.sum())
        chosen = order[(np.cumsum(counts) - counts)[drawn] + random.integers(counts[drawn])]
        return np.asarray(train.reshape(-1, train.shape[2])[chosen])

    return sample


def markov_models(
    train: Runs, periods: Periods, sizes: tuple[int, ...] = (30, 100, 300)
) -> Iterator[tuple[str, int, Sampler]]:
    for size in sizes:
        cells = cells_of(train, periods, size)
        for lag in LAGS:
            counts = TransitionCountEstimator(lag, "sliding", n_states=size).fit_fetch(list(cells)).submodel_largest()
            chain = msm.MaximumLikelihoodMSM(reversible=True, maxerr=1e-6).fit_fetch(counts)
            yield f"{size} cells, lag {lag}", lag, sampler(chain, train, cells, np.eye(size)[counts.state_symbols])


def hidden_models(train: Runs, periods: Periods) -> Iterator[tuple[str, int, Sampler]]:
    cells = cells_of(train, periods, 30 if len(periods) == 1 else 100)
    for size in (4, 8, 12):
        for lag in LAGS[::2]:
            try:
                start = hmm.init.discrete.metastable_from_data(list(cells), size, lag)
                model = hmm.MaximumLikelihoodHMM(start, lagtime=lag, maxit=60).fit_fetch(list(cells))
            except (ValueError, RuntimeError, AssertionError):  # more hidden states than the data can fill
                continue
            yield (
                f"{size} states, lag {lag}",
                lag,
                sampler(model.transition_model, train, cells, model.output_probabilities),
            )


def sdgle_models(train: Runs, periods: Periods) -> Iterator[tuple[str, int, Sampler]]:
    model = sdgle.fit(train, dt=1, kT=1, period=periods)
    yield "defaults", 1, lambda frames: model.simulate(frames, REPLICAS, every=1).positions.astype(float)


METHODS: dict[str, Callable[[Runs, Periods], Iterator[tuple[str, int, Sampler]]]] = {
    "sdgle": sdgle_models,
    "MSM": markov_models,
    "HMM": hidden_models,
}


def first_share(runs: Runs, share: float) -> Runs:
    """Whole runs where there are enough of them, else the start of each."""
    whole = len(runs) * share >= 3
    return runs[: int(len(runs) * share)] if whole else runs[:, : int(runs.shape[1] * share)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("--period", help="of each CV: 2pi, a number, or none")
    parser.add_argument("--shares", default="1,0.25", help="of the first half, to fit to")
    parser.add_argument("--methods", default=",".join(METHODS))
    given = parser.parse_args()
    data = np.load(given.file).astype(float)
    data = data[None] if data.ndim == 2 else data
    names = given.period.split(",") if given.period else ["none"] * data.shape[2]
    periods: Periods = [None if name == "none" else 2 * np.pi if name == "2pi" else float(name) for name in names]
    half = first_share(data, 0.5)
    held_out = data[len(half) :] if len(half) < len(data) else data[:, half.shape[1] :]
    frames = max(8 * held_out[..., 0].size // REPLICAS, 2 * held_out.shape[1] // 25)
    warnings.simplefilter("ignore")
    sdgle.set_quiet()
    methods = given.methods.split(",")
    print(
        "| Frames fitted | Those frames themselves | "
        + " | ".join(methods)
        + " |\n"
        + "|---" * (2 + len(methods))
        + "|"
    )
    for share in map(float, given.shares.split(",")):
        train = first_share(half, share)
        row = [f"{train[..., 0].size:,}", f"{score(train, 1, held_out, periods):.3f}"]
        for method in methods:
            start = time.process_time()
            scores = [
                (score(sample(frames // lag), lag, held_out, periods), name)
                for name, lag, sample in METHODS[method](train, periods)
            ]
            error, name = min(scores, default=(np.nan, "none could be fitted"))
            row.append(f"{error:.3f} ({name}; {time.process_time() - start:.0f} s)")
        print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()

"""How much a history improves a forecast, on frames that the model was not fitted to.

forecasts.py MODEL FRAMES.npy DT [--stride N] [--cases N]
"""

import argparse

import numpy as np
from numpy.typing import NDArray

import sdgle

HISTORY_FRAMES = 500
REPLICAS = 512


def wrapped(offsets: NDArray[np.float64], periods: NDArray[np.float64]) -> NDArray[np.float64]:
    turns = np.round(offsets / np.where(periods > 0, periods, np.inf))
    return np.asarray(offsets - periods * turns)


def correlation_frames(run: NDArray[np.float64], periods: NDArray[np.float64]) -> int:
    """The lag at which the correlation of the steps first falls to 1/e."""
    steps = wrapped(np.diff(run[:100_000], axis=0), periods)
    steps /= steps.std(axis=0)
    return next(lag for lag in range(1, len(steps)) if np.mean(steps[lag:] * steps[:-lag]) < np.exp(-1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("frames")
    parser.add_argument("dt", type=float)
    parser.add_argument("--stride", type=int, default=1)
    parser.add_argument("--cases", type=int, default=200)
    arguments = parser.parse_args()
    sdgle.set_quiet()
    model = sdgle.load(arguments.model)
    periods = np.array([variable.period for variable in model.variables])
    runs = np.load(arguments.frames)
    runs = runs.reshape(-1, *runs.shape[-2:])[:, :: arguments.stride, : len(periods)].astype(np.float64)
    dt = arguments.dt * arguments.stride
    correlation = correlation_frames(runs[0], periods)
    lags = sorted({max(1, round(share * correlation)) for share in (0.5, 1, 4)})

    random = np.random.default_rng(1)
    misses: dict[str, list[NDArray[np.float64]]] = {"history": [], "start": []}
    for case in range(arguments.cases):
        run = runs[random.integers(len(runs))]
        now = random.integers(HISTORY_FRAMES, len(run) - lags[-1])
        time = (lags[-1] + 1) * dt
        forecasts = {
            "history": model.simulate(
                time, REPLICAS, dt, seed=case, history=run[now - HISTORY_FRAMES : now + 1], dt=dt
            ),
            "start": model.simulate(time, REPLICAS, dt, [run[now]], seed=case),
        }
        for name, forecast in forecasts.items():
            misses[name].append(wrapped(forecast.positions[:, lags] - run[now + np.array(lags)], periods))

    print(f"the steps stay correlated for {correlation * dt:g}")
    errors = {name: np.sqrt(np.mean(np.mean(found, axis=1) ** 2, axis=(0, 2))) for name, found in misses.items()}
    low, high = np.quantile(misses["history"], [0.05, 0.95], axis=1)
    held = np.mean((low < 0) & (high > 0), axis=(0, 2))
    for k, lag in enumerate(lags):
        ratio = errors["history"][k] / errors["start"][k]
        print(f"after {lag * dt:g}: {ratio:.2f} of the error of --start; the 90 % interval holds {100 * held[k]:.0f} %")


if __name__ == "__main__":
    main()

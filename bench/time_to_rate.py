"""What a rate within 10 % costs by counting in MD, by a Markov state model (MSM) and by sdgle: the MD, and the fit.

    time_to_rate.py FILE.npy --dt PS --period 2pi --state NAME:CENTRE:RADIUS --state ... --speed NS_PER_DAY

FILE is one long run. Each method gets the same pieces of it, and its root mean square error is taken against the count
of the whole run. The MD that 10 % needs follows from an error that falls with the root of its length.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np

import sdgle
from msm import Periods, Runs, markov_models


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("--dt", type=float, required=True, help="between frames, in ps")
    parser.add_argument("--period", help="of all CVs: 2pi or a number")
    parser.add_argument("--state", action="append", required=True)
    parser.add_argument("--speed", type=float, required=True, help="of the MD on one core, in ns a day")
    parser.add_argument("--pieces", type=int, default=16)
    parser.add_argument("--frames", type=int, default=10_000, help="of a piece")
    parser.add_argument("--effort", type=float, default=1)
    given = parser.parse_args()
    whole = np.load(given.file).astype(float)
    whole = whole.reshape(1, -1, whole.shape[-1])
    period = None if given.period is None else 2 * np.pi if given.period == "2pi" else float(given.period)
    periods: Periods = [period] * whole.shape[2]
    simulated = 4 * given.frames  # in each of 16 replicas

    def rate_in(runs: Runs) -> float:
        """The geometric mean of the two directions."""
        rates = sdgle.rates(runs, given.state, dt=given.dt, period=periods)["transitions"]
        return float(np.sqrt(rates[0]["rate"]["value"] * rates[1]["rate"]["value"]))

    def by_sdgle(piece: Runs) -> Runs:
        model = sdgle.fit(piece, dt=given.dt, kT=1, period=periods, effort=given.effort)
        return model.simulate(simulated * given.dt, 16).positions.astype(float)

    def by_msm(piece: Runs) -> Runs:
        return next(markov_models(piece, periods, sizes=(100,)))[2](simulated)

    warnings.simplefilter("ignore")
    sdgle.set_quiet()
    truth, length = rate_in(whole), given.frames * given.dt / 1000
    starts = np.linspace(0, whole.shape[1] - given.frames, given.pieces).astype(int)
    methods: dict[str, Callable[[Runs], Runs]] = {"Counting": lambda piece: piece, "MSM": by_msm, "sdgle": by_sdgle}
    print(f"| Method | Error from {length:g} ns | Its mean | MD for 10 % | Time of that MD | Of the method |")
    print("|---" * 6 + "|")
    for name, method in methods.items():
        begun = time.process_time()
        errors = np.log([rate_in(method(whole[:, start : start + given.frames])) / truth for start in starts])
        seconds, error = (time.process_time() - begun) / len(starts), np.sqrt(np.mean(errors**2))
        needed = length * (error / 0.1) ** 2
        print(
            f"| {name} | {100 * error:.0f} % | {100 * errors.mean():+.0f} % | {needed:.0f} ns "
            f"| {24 * 60 * needed / given.speed:.0f} min | {seconds:.1f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()

"""Plots with matplotlib, which is imported on first use. Each draws on `ax`, or on new axes, and returns them."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from .data import Trajectories
from .model import Array, Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _axes(ax: "Axes | None") -> "Axes":
    import matplotlib.pyplot

    return ax or matplotlib.pyplot.subplots(layout="constrained")[1]


def _with_unit(label: str, unit: str) -> str:
    return (f"{label} ({unit})" if unit else label).replace("$", r"\$")


def _over_the_range(
    model: Model,
    function: Callable[[Array], Array],
    label: str,
    ax: "Axes | None",
    interval: Callable[[Array], Sequence[Array]] | None = None,
) -> "Axes":
    variables = model.variables
    if len(variables) > 2:
        raise _core.UsageError(f"a plot shows one or two CVs, but the model has {len(variables)}")
    ax = _axes(ax)
    grids = [np.linspace(v.lower, v.upper, 300 if len(variables) == 1 else 80) for v in variables]
    points = np.stack(np.meshgrid(*grids), axis=-1)
    values = function(points)
    low, high = interval(points) if interval else (values, values)
    has_band = bool(np.any(high > low))
    ax.set_xlabel(_with_unit(variables[0].name, variables[0].unit))
    if len(variables) == 1:
        (curve,) = ax.plot(grids[0], values)
        if has_band:
            ax.fill_between(grids[0], low, high, color=curve.get_color(), alpha=0.2, linewidth=0)
        ax.set_ylabel(label)
    else:
        ax.figure.colorbar(ax.contourf(grids[0], grids[1], values, 20), ax=ax, label=label)
        widths = (high - low) / 2
        if has_band and np.nanmax(widths) < 1.01 * np.nanmin(widths):
            ax.set_title(f"±{np.nanmax(widths):.2g} everywhere")
        elif has_band:
            lines = ax.contour(grids[0], grids[1], widths, 3, colors="white", linewidths=0.6)
            ax.clabel(lines, fmt="±%.2g", fontsize="x-small")
        ax.set_ylabel(_with_unit(variables[1].name, variables[1].unit))
    return ax


def free_energy(model: Model, ax: "Axes | None" = None, ceiling: float = 15) -> "Axes":
    """U, up to `ceiling` kT: a curve with its 95 % band for one CV, and for two a map with lines of its half-width."""
    label, top = _with_unit("free energy", model.energy_unit), ceiling * model.kT
    return _over_the_range(
        model,
        lambda q: np.minimum(model.free_energy(q), top),
        label,
        ax,
        lambda q: [np.where(model.free_energy(q) < top, end, np.nan) for end in model.free_energy_interval(q)],
    )


def mass(model: Model, ax: "Axes | None" = None, entry: tuple[int, int] = (0, 0)) -> "Axes":
    """One entry of M."""
    return _over_the_range(
        model, lambda q: model.mass(q)[..., entry[0], entry[1]], "nominal mass" if model.nominal_mass else "mass", ax
    )


def friction(model: Model, ax: "Axes | None" = None, entry: tuple[int, int] = (0, 0)) -> "Axes":
    """One entry of the friction, with its uncertainty as for `free_energy`."""
    return _over_the_range(
        model,
        lambda q: model.friction(q)[..., entry[0], entry[1]],
        "friction",
        ax,
        lambda q: [end[..., entry[0], entry[1]] for end in model.friction_interval(q)],
    )


def kernel(
    model: Model, q: ArrayLike, time: float = 0, ax: "Axes | None" = None, entry: tuple[int, int] = (0, 0)
) -> "Axes":
    """One entry of K(q, t) up to `time`, a curve for each point."""
    ax = _axes(ax)
    times = np.linspace(0, time or model.lag_range / 4, 400)
    first = int(model.nominal_mass)  # an instantaneous friction would dwarf the rest
    for point in np.asarray(q, dtype=float).reshape(-1, len(model.variables)):
        values = model.kernel(point[None], times[1], len(times))[0, :, entry[0], entry[1]]
        ax.plot(times[first:], values[first:], label="q = " + ", ".join(f"{x:g}" for x in point))
    ax.set(xlabel=_with_unit("t", model.time_unit), ylabel="kernel")
    ax.legend()
    return ax


def velocity_correlation(
    runs: Mapping[str, Trajectories], time: float, ax: "Axes | None" = None, cv: int = 0
) -> "Axes":
    """C_vv of one CV up to the lag `time`, a curve for each set of trajectories."""
    ax = _axes(ax)
    for name, run in runs.items():
        if not run.has_velocities:
            raise _core.UsageError(f"the frames of {name} are too coarse for velocities")
        lags = round(time / run.dt) + 1
        sums, pairs = np.zeros(lags), np.zeros(lags)
        for _, velocities in run.segments:
            spectrum = np.fft.rfft(velocities[:, cv].astype(float), len(velocities) + lags)
            sums += np.fft.irfft(np.abs(spectrum) ** 2, len(velocities) + lags)[:lags]
            pairs += np.maximum(len(velocities) - np.arange(lags), 0)
        ax.plot(run.dt * np.arange(lags)[pairs > 0], sums[pairs > 0] / pairs[pairs > 0], label=name)
    ax.set(xlabel="t", ylabel="velocity correlation")
    ax.legend()
    return ax

"""Small systems whose answers are known, for a first try and for tests. Energies are in kT.

They are simulated here in NumPy, by schemes that share nothing with a model's.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Oscillator:
    """A harmonic well of mass 1, whose kernel is friction * exp(-t / memory_time) / memory_time."""

    stiffness: float = 1
    friction: float = 2
    memory_time: float = 0.5
    dt: float = 0.05

    def _drift(self) -> Array:
        """Of the whitened position, velocity and memory."""
        omega, coupling = np.sqrt(self.stiffness), np.sqrt(self.friction / self.memory_time)
        return np.array([[0, omega, 0], [-omega, 0, -coupling], [0, coupling, -1 / self.memory_time]])

    def _propagator(self, time: float) -> Array:
        halvings = 20
        small = self._drift() * time / 2**halvings
        return np.linalg.matrix_power(np.eye(3) + small + small @ small / 2, 2**halvings)

    def trajectories(self, frames: int = 4000, replicas: int = 64, seed: int = 1) -> Array:
        """Exact positions, `dt` apart, of shape (replicas, frames, 1). They resolve the velocity."""
        random, step = np.random.default_rng(seed), self._propagator(self.dt)
        variances, directions = np.linalg.eigh(np.eye(3) - step @ step.T)
        noise = directions * np.sqrt(np.maximum(variances, 0))
        state, q = random.normal(size=(3, replicas)), np.empty((replicas, frames, 1))
        for frame in range(frames):
            q[:, frame, 0] = state[0] / np.sqrt(self.stiffness)
            state = step @ state + noise @ random.normal(size=(3, replicas))
        return q

    def free_energy(self, q: ArrayLike) -> Array:
        return np.asarray(self.stiffness * np.square(q) / 2)

    def velocity_correlation(self, times: ArrayLike) -> Array:
        return np.array([self._propagator(time)[1, 1] for time in np.ravel(times)])


class _Diffusion(ABC):
    """Overdamped motion with a diffusion constant of 1, between two states."""

    dt: float
    period: float | None
    states: dict[str, tuple[float, float]]
    _span: tuple[float, float]

    @abstractmethod
    def free_energy(self, q: ArrayLike) -> Array:
        """U."""

    def _density(self) -> tuple[Array, Array]:
        q = np.linspace(*self._span, 40_000, endpoint=False)
        weights = np.exp(-self.free_energy(q))
        return q, weights / weights.sum()

    def trajectories(self, frames: int = 2000, replicas: int = 64, seed: int = 1) -> Array:
        """Positions, `dt` apart, of shape (replicas, frames, 1). They are too coarse for velocities."""
        random, steps, probe = np.random.default_rng(seed), 10, 1e-5
        step = self.dt / steps
        points, weights = self._density()
        x, kick = random.choice(points, replicas, p=weights), random.normal(size=replicas)
        q = np.empty((replicas, frames, 1))
        # Leimkuhler and Matthews's scheme, which shares each kick between two steps.
        for frame in range(frames):
            q[:, frame, 0] = x
            for fresh in random.normal(size=(steps, replicas)):
                force = (self.free_energy(x - probe) - self.free_energy(x + probe)) / (2 * probe)
                x, kick = x + step * force + np.sqrt(step / 2) * (kick + fresh), fresh
        return q if self.period is None else (q + self.period / 2) % self.period - self.period / 2

    def rate(self) -> float:
        """From either state to the other, were the motion watched without a break: 2 / (Z * integral of exp U)."""
        q, weights = self._density()
        (low, radius), (high, _) = self.states.values()
        ways = [(q > low + radius) & (q < high - radius)]
        if self.period is not None:
            ways.append((q < low - radius) | (q > high + radius))
        return float(sum(2 / np.sum(1 / weights[way]) for way in ways) / (q[1] - q[0]) ** 2)


class DoubleWell(_Diffusion):
    """U = barrier * (q^2 - 1)^2."""

    def __init__(self, barrier: float = 4, dt: float = 0.02) -> None:
        self.barrier, self.dt, self.period, self._span = barrier, dt, None, (-3, 3)
        self.states = {"left": (-1, 0.3), "right": (1, 0.3)}

    def free_energy(self, q: ArrayLike) -> Array:
        return np.asarray(self.barrier * (np.square(q) - 1) ** 2)


class Torsion(_Diffusion):
    """An angle with U = barrier * cos(q)^2, which has two ways between its wells."""

    def __init__(self, barrier: float = 4, dt: float = 0.05) -> None:
        self.barrier, self.dt, self.period, self._span = barrier, dt, 2 * np.pi, (-np.pi, np.pi)
        self.states = {"minus": (-np.pi / 2, 0.5), "plus": (np.pi / 2, 0.5)}

    def free_energy(self, q: ArrayLike) -> Array:
        return np.asarray(self.barrier * np.cos(q) ** 2)

import enum
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

version: str

class Error(RuntimeError): ...
class UsageError(Error, ValueError): ...

class Variable:
    name: str
    period: float
    lower: float
    upper: float
    unit: str

class Frames:
    def space(self) -> list[Variable]: ...
    def dt(self) -> float: ...
    def segments(self) -> int: ...
    def has_velocities(self) -> bool: ...
    def view(self, segment: int, velocities: bool, /) -> NDArray[np.float32]: ...
    def rename(self, names: Sequence[str], /) -> None: ...

class Model:
    kT: float
    energy_unit: str
    time_unit: str
    time_step: float
    lag_range: float
    warnings: list[str]
    nominal_mass: bool
    def summary(self) -> str: ...
    def space(self) -> list[Variable]: ...
    def features(self) -> int: ...
    def state_dependent(self) -> bool: ...
    def properties(self, points: NDArray[np.float64], /) -> NDArray[np.float64]: ...
    def memory(self, points: NDArray[np.float64], /) -> NDArray[np.float64]: ...
    def kernel(self, points: NDArray[np.float64], dt: float, lags: int, /) -> NDArray[np.float64]: ...
    def simulate(
        self, time: float, replicas: int, every: float, starts: Sequence[float], seed: int, most_bytes: float, /
    ) -> Frames: ...
    def save(self, path: Path, /) -> None: ...
    def export(self, format: str, path: Path, points: Sequence[int], /) -> str: ...

class MemoryKind(enum.Enum):
    state_dependent = ...
    constant = ...

class LossKind(enum.Enum):
    response = ...
    encoder = ...

class Statistics(enum.Enum):
    auto = ...
    velocities = ...
    positions = ...

class FitOptions:
    kT: float
    energy_unit: str
    time_unit: str
    memory: MemoryKind
    loss: LossKind
    statistics: Statistics
    features: int
    anchors: int
    steps: int
    lag_range: float
    refinements: int
    effort: float
    seed: int
    checkpoint: Path

class RateOptions:
    def __init__(
        self, precision: float, seconds: float, time: float, replicas: int, every: float, seed: int, /
    ) -> None: ...

def take_messages() -> list[tuple[str, str]]: ...
def set_stop_requested(stop: bool, /) -> None: ...
def set_threads(threads: int, /) -> None: ...
def is_dataset(path: Path, /) -> bool: ...
def load(path: Path, /) -> Model: ...
def read(
    paths: Sequence[Path],
    columns: Sequence[str],
    velocity_columns: Sequence[str],
    dt: float,
    periods: Sequence[float],
    like: Sequence[Variable],
    needs_velocities: bool,
    accepts_coarse_frames: bool,
    stride: int,
    skip: float,
    /,
) -> Frames: ...
def fit(data: Frames | Path, options: FitOptions, temperature: float, reuse: Model | None, /) -> Model: ...
def counted_rates(frames: Frames, states: Sequence[str], /) -> str: ...
def simulated_rates(
    model: Model,
    states: Sequence[str],
    options: RateOptions,
    refits: int,
    frames: Frames | None,
    dataset: Path | None,
    effort: float,
    /,
) -> str: ...
def validate(
    models: Sequence[tuple[str, Model]],
    reference: Frames,
    folder: Path,
    states: Sequence[str],
    dwell: tuple[int, float] | None,
    time: float,
    seed: int,
    inputs: Sequence[Path],
    /,
) -> None: ...
def sample(bridge: object, toml: str, folder: Path, /) -> Path: ...

"""State-dependent generalized Langevin models from molecular dynamics. docs/python.md is the manual."""

from . import _core, plot, systems
from ._core import Error, UsageError, Variable
from .analysis import rates, states, validate
from .atoms import Features, features
from .data import Trajectories, inspect, read
from .fitting import fit
from .model import Model, load
from .running import DataWarning, set_quiet, set_threads
from .sampling import BlowUp, Engine, Run, sample
from .simulation import Simulation, State

__version__ = _core.version
__all__ = [
    "BlowUp",
    "DataWarning",
    "Engine",
    "Error",
    "Features",
    "Model",
    "Run",
    "Simulation",
    "State",
    "Trajectories",
    "UsageError",
    "Variable",
    "features",
    "fit",
    "inspect",
    "load",
    "plot",
    "rates",
    "read",
    "sample",
    "set_quiet",
    "set_threads",
    "states",
    "systems",
    "validate",
]

"""Finds a case's files, and makes those that the project can make."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from . import wells

ROOT = Path(__file__).parents[2]
POLYMER_JOB = str(ROOT / "examples/polymer.toml")


class Data:
    def __init__(self, folders: Sequence[Path], own: Path) -> None:
        self.folders, self.own = folders, own
        own.mkdir(parents=True, exist_ok=True)

    def find(self, name: str, seed: int) -> Path | None:
        """None if the file is not at hand."""
        makers: dict[str, Callable[[Path], None]] = {
            "polymer.npy": lambda path: self._polymer_md(path, seed=1, segments=4000),
            "polymer_reference.npy": lambda path: self._polymer_md(path, seed=2, segments=6400),
            "polymer.dataset": lambda path: self._output(path, "samples.dataset", "sdgle", "sample", POLYMER_JOB),
            "slow_memory.npy": lambda path: wells.slow_memory(path, 1),
            "short_runs_{seed}.npy": lambda path: wells.short_runs(path, seed, barrier=6),
            "short_runs_high_{seed}.npy": lambda path: wells.short_runs(path, seed, barrier=14),
            "windows_{seed}.txt": lambda path: wells.windows(path, seed),
            "diagonal_{seed}.txt": lambda path: wells.windows(path, seed, diagonal=True),
        }
        if name in makers:
            return self._made(name.format(seed=seed), makers[name])
        return next((folder / name for folder in self.folders if (folder / name).exists()), None)

    def beginning(self, path: Path, share: float) -> Path:
        def cut(part: Path) -> None:
            whole = np.load(path, mmap_mode="r")
            np.save(part, whole[: round(share * len(whole))])

        return path if share == 1 else self._made(f"{path.stem}_{share}.npy", cut)

    def _made(self, name: str, make: Callable[[Path], None]) -> Path:
        """An interrupted file never gets its name."""
        path = self.own / name
        if not path.exists():
            partial = self.own / f"partial_{name}"
            make(partial)
            partial.rename(path)
        return path

    def _polymer_md(self, path: Path, seed: int, segments: int) -> None:
        self._output(path, "md.npy", "sdgle-polymer", "--md-only", f"--seed={seed}", f"--segments={segments}")

    def _output(self, path: Path, name: str, program: str, *arguments: str) -> None:
        with tempfile.TemporaryDirectory(dir=self.own) as folder:
            command = [str(ROOT / "build/bin" / program), *arguments, "--quiet", "-o", folder]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            shutil.move(Path(folder) / name, path)

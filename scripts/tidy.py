"""Runs clang-tidy on every C++ source.

Most of its time goes into the headers of libraries, so the sources are read in a few large units, as the build does.
"""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = ("bench", "cli", "experiments", "fuzz", "tests/consumer", "tests/engines/ranked")
OWN = (f"-I{ROOT}", f"-I{ROOT}/include")
# Clang rejects OpenMM's headers where std::vector is constexpr: they take the size of vectors of incomplete types.
PRELUDE = """#include <string>
#pragma push_macro("_GLIBCXX20_CONSTEXPR")
#undef _GLIBCXX20_CONSTEXPR
#define _GLIBCXX20_CONSTEXPR
#define __fill_a1 __fill_bits
#include <vector>
#undef __fill_a1
#pragma pop_macro("_GLIBCXX20_CONSTEXPR")
"""


def build_flags() -> list[str]:
    """Every folder of headers and every definition that the build uses."""
    flags: dict[tuple[str, ...], None] = {}
    for entry in json.loads((ROOT / "build/compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        for word, following in zip(words, words[1:], strict=False):
            if word == "-isystem":
                flags[word, following] = None
            elif word.startswith(("-DSDGLE", "-DOMPI", "-DMPICH", "-DFMT", "-DTOML", "-I")):
                flags[("-isystem", word[2:]) if word.startswith("-I") and word not in OWN else (word,)] = None
    return [word for flag in flags for word in flag] + ["-isystem", str(ROOT / "build/moved")]


def unit_of(source: str) -> str:
    return "programs" if source.startswith(PROGRAMS) else "tests" if source.startswith("tests") else "libraries"


def check(name: str, sources: list[str], flags: list[str]) -> int:
    unit = ROOT / "build" / f"tidy_{name}.cpp"
    # Each program's entry point gets a name of its own.
    unit.write_text(
        PRELUDE
        + "".join(
            f"#define main main_{i}\n#define LLVMFuzzerTestOneInput fuzz_{i}\n"
            f'#include "{source}"  // NOLINT(bugprone-suspicious-include)\n#undef main\n#undef LLVMFuzzerTestOneInput\n'
            for i, source in enumerate(sources)
        )
    )
    tidy = ["clang-tidy-14", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", "--header-filter=.*", str(unit)]
    return subprocess.run(
        [*tidy, "--", "-std=c++20", "-fopenmp", "-DEIGEN_DONT_VECTORIZE", "-DEIGEN_MAX_ALIGN_BYTES=16", *flags]
    ).returncode


def main() -> int:
    units: dict[str, list[str]] = {}
    for source in subprocess.check_output(["git", "ls-files", "*.cpp"], cwd=ROOT, text=True).split():
        units.setdefault(unit_of(source), []).append(source)
    flags = build_flags()
    names = sys.argv[1:] or sorted(units, key=lambda name: -len(units[name]))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return int(any(list(pool.map(lambda name: check(name, units[name], flags), names))))


if __name__ == "__main__":
    sys.exit(main())

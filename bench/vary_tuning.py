"""Tests the ranges of fit/tuning.hpp: builds sdgle with every number at one end of its range, all at once.

    vary_tuning.py FOLDER [DRAWS]

FOLDER gets the commands draw1, draw2, …, for `scripts/accuracy --command`. Each odd draw picks its ends at random, and
the next takes the other ends. FOLDER/build/bin/sdgle takes single numbers from its environment, as in kProbe=0.5.
"""

import hashlib
import os
import random
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).absolute().parents[1]
RANGE = r"\[([-\d.e]+), ([-\d.e]+)\]"
CONSTANT = r"inline constexpr ([\w:]+) (\w+) = ([^;]+);"
AT_RUN_TIME = """#include <cstdlib>

inline double varied(const char* name, double usual, double low, double high, unsigned ends) {
  if (const char* given = std::getenv(name)) return std::atof(given);
  const char* draw = std::getenv("SDGLE_DRAW");
  if (draw == nullptr) return usual;
  return ((ends >> (std::atoi(draw) - 1) / 2) + std::atoi(draw)) % 2 == 0 ? low : high;
}
"""


def varied_header(text: str) -> str:
    def declaration(kind: str, name: str, usual: str, low: str, high: str) -> str:
        ends = random.Random(name).getrandbits(32)
        return f'inline const auto {name} = static_cast<{kind}>(varied("{name}", {usual}, {low}, {high}, {ends}U));'

    # A range stands after its constant, or in the line above.
    text = re.sub(rf"{CONSTANT} +///<.*{RANGE}$", lambda found: declaration(*found.groups()), text, flags=re.M)
    text = re.sub(rf"///.*{RANGE}\n{CONSTANT}", lambda found: declaration(*found.group(3, 4, 5, 1, 2)), text)
    if left := re.search(RANGE, text):
        sys.exit(f"the range {left[0]} belongs to no constant")
    return text.replace("#pragma once\n", f"#pragma once\n{AT_RUN_TIME}")


def main(folder: Path, draws: int) -> None:
    (folder / "fit").mkdir(parents=True, exist_ok=True)
    (folder / "fit/tuning.hpp").write_text(varied_header((ROOT / "fit/tuning.hpp").read_text()))
    options = ["-DSDGLE_TESTS=OFF", f"-DCMAKE_CXX_FLAGS=-iquote {folder}"]
    subprocess.run(["cmake", "-S", ROOT, "-B", folder / "build", *options], check=True)
    subprocess.run(["cmake", "--build", folder / "build", "--target", "sdgle", f"-j{os.cpu_count()}"], check=True)
    program = folder / "build/bin/sdgle"
    # scripts/accuracy tells commands apart by their bytes.
    digest = hashlib.sha256(program.read_bytes()).hexdigest()
    for draw in range(1, 1 + draws):
        command = folder / f"draw{draw}"
        command.write_text(f'#!/bin/sh\n# {digest}\nSDGLE_DRAW={draw} exec "{program}" "$@"\n')
        command.chmod(0o755)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]).absolute(), int(sys.argv[2]) if len(sys.argv) == 3 else 4)

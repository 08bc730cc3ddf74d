"""What is fitted, and what each fit is set against."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Case:
    """Files are named relative to a data folder, and may hold {seed}. Options are as on the command line."""

    name: str
    table: str
    label: str
    files: tuple[str, ...]
    read: str = ""
    fit: str = ""
    reference: tuple[str, ...] = ()  # by default the files
    states: str = ""  # the first two give the rate
    compare: str = ""  # further options of validate
    share: float = 1  # of each file, from its beginning
    windows: bool = False  # the file lists umbrella windows
    grid: str = ""  # a free energy that the fit is given
    true_rate: float = 0  # takes the place of a reference
    true_energy: str = ""  # a table of q and U to compare with
    seeds: int = 3

    def variant(self, name: str, label: str, fit: str) -> "Case":
        return replace(self, name=f"{self.name}-{name}", label=label, fit=f"{self.fit} {fit}", seeds=1)

    def sampled(self, label: str) -> "Case":
        """From the dataset NAME.dataset, against the same reference."""
        against = replace(self, reference=self.reference or self.files, compare=f"{self.read} {self.compare}")
        files = (f"{self.name}.dataset",)
        return replace(against, name=f"{self.name}-sampled", label=label, files=files, read="", fit="", seeds=1)

    def part(self, percent: int) -> "Case":
        name, label = f"{self.name}-{percent}", f"{percent} % of the data"
        return replace(self, name=name, label=label, share=percent / 100, seeds=1)


POLYMER = Case(
    "polymer",
    "polymer",
    "Default",
    ("polymer.npy",),
    read="--dt 0.04",
    fit="--kT 1",
    reference=("polymer_reference.npy",),
    compare="--dwell 15 --time 1600000",
)
ALANINE = Case(
    "alanine",
    "alanine",
    "Default",
    ("run_a.npy", "run_b.npy"),
    read="--dt 0.002 --period 2pi",
    fit="--temperature 300",
    states="C5:-2.6,2.75:0.3 PII:-1.3,2.7:0.3 aR:-1.3,-0.3:0.3 aL:1,0.5:0.3",
    compare="--time 100000",
)
SLOW = Case(
    "slow",
    "coarse",
    "A double well with a memory time of 7,500 frames: 8 million",
    ("slow_memory.npy",),
    read="--dt 0.04",
    fit="--kT 1",
    states="A:-1:0.3 B:1:0.3",
)
WINDOWS = Case(
    "windows",
    "known",
    "A barrier of 14 kT: 29 windows of 50,000 frames",
    ("windows_{seed}.txt",),
    read="--dt 0.04",
    fit="--kT 1",
    states=SLOW.states,
    windows=True,
    true_rate=1.15e-6,
)


def _variants(case: Case, printed: str) -> list[Case]:
    return [
        case,
        case.variant("frozen", "No refinement and no descent", "--refinements 0"),
        case.variant("constant", "Constant memory", "--memory constant"),
        case.variant("encoder", "The encoder loss", "--loss encoder"),
        case.variant("printed", "The paper's loss as printed", f"--loss printed {printed}"),
        *(case.part(percent) for percent in (1, 10)),
    ]


def _coarse(name: str, label: str, file: str, states: str, period: str = "none") -> Case:
    return Case(name, "coarse", label, (file,), f"--dt 1 --period {period}", "--kT 1", states=states)


CASES = [
    *_variants(POLYMER, "--steps 20000"),
    POLYMER.sampled("3,200 restrained and free runs"),
    *_variants(ALANINE, "--steps 10000"),
    ALANINE.sampled("610 restrained and free runs"),
    replace(
        ALANINE,
        name="alanine-other",
        label="Run b, against run a",
        files=("run_b.npy",),
        reference=("run_a.npy",),
        seeds=1,
    ),
    replace(
        ALANINE,
        name="alanine-grid",
        label="A grid from metadynamics, and 200 ps",
        share=0.01,
        grid="alanine_metadynamics/fes.dat",
        seeds=1,
    ),
    replace(
        _coarse(
            "alanine-1ps",
            "Alanine dipeptide, φ and ψ; PII ↔ αR: 250,000 of 1 ps",
            "alanine_1ps.npy",
            "PII:-1.2,2.65:0.5 aR:-1.35,-0.3:0.5 C5:-2.5,2.75:0.5 aL:0.95,0.5:0.5",
            "2pi",
        ),
        seeds=1,
    ),
    _coarse("integrase", "Integrase, end-to-end distance: 40,000 of 1 ns", "integrase.npy", "A:2:1 B:7:1"),
    _coarse("riboswitch", "A riboswitch in an optical trap: 400,000 of 0.1 ms", "riboswitch.npy", "A:633:3 B:651:3"),
    _coarse(
        "tica",
        "Pentapeptide, three TICA coordinates: 125,000 of 0.1 ns",
        "pentapeptide_tica.npy",
        "A:-0.2,-0.25,-0.2:0.5 B:6.7,-0.7,0.2:1 C:0.4,5.5,-4.5:1 D:-0.1,2.6,4.4:1",
    ),
    SLOW,
    replace(SLOW, name="slow-25", label="The same well, every 25th frame", read="--dt 0.04 --stride 25"),
    WINDOWS,
    replace(WINDOWS, name="windows-10", label="The same windows, every 10th frame", read="--dt 0.04 --stride 10"),
    replace(
        WINDOWS,
        name="diagonal",
        label="The same windows, aslant in two CVs",
        files=("diagonal_{seed}.txt",),
        states="A:-0.707,-0.707:0.3 B:0.707,0.707:0.3",
    ),
    replace(
        WINDOWS,
        name="short",
        label="A barrier of 6 kT: 4,000 runs of 300 frames, from even starts",
        files=("short_runs_{seed}.npy",),
        windows=False,
        true_rate=0.00184,
    ),
    replace(
        WINDOWS,
        name="short-high",
        label="The same short runs, with a barrier of 14 kT",
        files=("short_runs_high_{seed}.npy",),
        windows=False,
    ),
    Case(
        "vacuum",
        "windows",
        "Alanine dipeptide in vacuum: 25 windows along φ",
        ("alanine_umbrella/metadata.dat",),
        read="--period 2pi",
        fit="--temperature 300",
        windows=True,
        true_energy="alanine_umbrella/wham.out",
        seeds=1,
    ),
]

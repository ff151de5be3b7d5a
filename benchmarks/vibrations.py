"""Time all the normal modes of a small protein, and the ten lowest of about 10,000 atoms.

SMALL and LARGE are Tinker .xyz files or stores; Tinker's crambin and solvated ubiquitin are meant.
LARGE is minimised first, since the soft modes of a minimum are the hardest to find.
"""

import argparse
import json
import resource
import tempfile
from pathlib import Path

from timing import REPEATS, time_command


def timed(*words: object) -> tuple[float, float, float, list[float]]:
    """Return the seconds, CPU seconds and megabytes of `colmol vibrate`, and its frequencies."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    report, seconds, megabytes = time_command("vibrate", *words, "--overwrite", "--json")
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return seconds, cpu, megabytes, json.loads(report)["frequencies"]


def show(target: str, seconds: float, cpu: float, megabytes: float, found: list[float]) -> None:
    print(
        f"{len(found)} modes, {found[0]:.2f} to {found[-1]:.2f} /cm: {seconds:.1f} s, "
        f"{cpu:.1f} s of CPU, {megabytes:.0f} MB (the target is {target})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("small", type=Path)
    parser.add_argument("large", type=Path, nargs="?")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        modes, relaxed = Path(folder, "modes.zarr"), Path(folder, "relaxed.zarr")
        show("5 s", *min(timed(given.small, "-o", modes) for _ in range(REPEATS)))
        if given.large:
            time_command("minimize", given.large, "-o", relaxed)
            show("2000 MB", *timed(relaxed, "--count", 10, "-o", modes))


if __name__ == "__main__":
    main()

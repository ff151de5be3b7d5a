"""Speed on Tinker's benchmark inputs, as a ratio to the recorded times of Tinker and GROMACS.

FOLDER holds NAME.xyz and NAME.key for each workload, `peers.json` with the peers' seconds a step,
and `yardstick.py`, which times a fixed loop so that those can be scaled to this machine.
"""

import argparse
from pathlib import Path

from timing import scaled_peers, time_runs

# The time step in fs, and how many steps are timed.
WORKLOADS = {
    "dhfr-amoeba": (1, 60),
    "amoeba-216": (1, 1000),
    "water-24k": (2, 400),
    "dhfr-charmm": (1, 300),
    "tip3p-216": (1, 10000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS))
    parser.add_argument("--precision", default="mixed")
    arguments = parser.parse_args()
    peers = scaled_peers(arguments.folder)
    for name in arguments.workloads:
        source, (dt, steps) = arguments.folder / f"{name}.xyz", WORKLOADS[name]
        options = ("--dt", dt, "--precision", arguments.precision, "--save-every", steps)
        options += ("--report-every", 100)
        runs = [(source, steps, *options, "--threads", threads) for threads in (1, 2)]
        one, two, start = time_runs(*runs, (source, 0))
        for threads, suffix, timing in [(1, "", one), (2, ", 2 threads", two)]:
            ratios = [
                f"{peers[name][peer + suffix] / timing.step:.2f} × {peer}"
                for peer in ("tinker", "gromacs")
                if peer + suffix in peers[name]
            ]
            print(
                f"{name}, threads {threads}: {timing.step * 1e3:.3f} ms a step, "
                f"{timing.megabytes:.0f} MB, {', '.join(ratios)}"
            )
        print(f"{name}: two threads {one.step / two.step:.2f} × one; 0 steps {start.command:.2f} s")
        if name == "dhfr-amoeba":
            long_steps = ("--integrator", "respa", "--dt", 2, "--threads", 1)
            plain, respa = time_runs(runs[0], (source, steps, *options, *long_steps))
            print(f"{name}: RESPA at 2 fs gives {2 * plain.step / respa.step:.2f} × the ns/day")


if __name__ == "__main__":
    main()

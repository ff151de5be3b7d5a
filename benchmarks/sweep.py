"""A sweep of 24 runs on two worker processes, against one. The target is 0.6 of the serial time."""

import argparse
import tempfile
from pathlib import Path

import xarray as xr
from timing import liquid, time_command

PLAN = """
input = "water.zarr"
seed = 1
replicas = {replicas}

[grid]
temperature = [280, 290, 300, 310, 320, 330]

[run]
steps = {steps}
dt = 0.002
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--replicas", type=int, default=4, help="at each of six temperatures")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, seconds, results = Path(name), [], []
        liquid({"tip3p": 216}, folder / "water.zarr", dt=0.002)
        (plan := folder / "plan.toml").write_text(PLAN.format(**vars(given)))
        for workers in (1, 2):
            output = folder / f"workers-{workers}"
            seconds.append(time_command("sweep", plan, "-o", output, "--workers", workers)[1])
            results.append(xr.open_zarr(output / "sweep.zarr").load())
            print(f"{results[-1].status.size} runs, workers: {workers}, {seconds[-1]:.1f} s")
        xr.testing.assert_identical(*results)
        print(f"two workers take {seconds[1] / seconds[0]:.2f} of the time, for the same dataset")


if __name__ == "__main__":
    main()

"""Radial distribution functions against those of Tinker's `radial`."""

import json

import numpy as np

import colmol

from conformance import REFERENCE, over

FOLDERS = sorted(REFERENCE.glob("tinker/programs/radial-*")) if REFERENCE else []


@over([folder.name for folder in FOLDERS])
def test_the_counts_and_g_are_tinkers(case):
    folder = REFERENCE / "tinker/programs" / case
    expected = json.loads((folder / "expected.json").read_text())["radial"]
    frames = colmol.open_trajectory(next(folder.glob("*.arc")))
    name, bins = str(frames["name"].values[0]), len(expected["distance"])
    plain = colmol.rdf(
        frames, f"{name}:{name}", r_max=bins / 10, bin_width=0.1, exclude_same="molecule"
    )
    general = colmol.pair_distribution(
        frames, name, limits=(0, bins / 10), bins=bins, exclude_same="molecule", every_pair=True
    )
    for found in (plain, general):
        np.testing.assert_allclose(found["r"], expected["distance"])
        np.testing.assert_array_equal(found["count"][0], expected["counts"])
    # Tinker divides by N², and prints four decimals.
    np.testing.assert_allclose(general["g"][0], expected["g"], rtol=0, atol=5.1e-5)

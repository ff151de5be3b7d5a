"""Electric properties against those of Tinker's `analyze`, `polarize` and `potential`."""

import numpy as np
import pytest

import colmol
from colmol.io.tinker.files.finding import find_parameter_files, read_keyword_file

from conformance import over, program_cases


def parameter_files(case):
    return find_parameter_files(None, read_keyword_file(case.xyz.with_suffix(".key"), True))


@over(program_cases("moments"))
def test_moments(case):
    found = vars(colmol.moments(case.xyz))
    for name in case.expected.keys() - {"program", "task"}:
        ours = found[name.replace("center", "centre")]
        np.testing.assert_allclose(ours, case.expected[name], rtol=0, atol=6e-4, err_msg=name)


@over(program_cases("polarize"))
def test_polarizability(case):
    for name, ours in vars(colmol.polarizability(case.xyz)).items():
        np.testing.assert_allclose(ours, case.expected[name], rtol=0, atol=1e-6, err_msg=name)


@over(program_cases("potential"))
def test_potential(case):
    target = np.loadtxt(case.xyz.with_suffix(".pot"), skiprows=1)
    error = colmol.potential(case.xyz, target[:, 1:4]) - target[:, 4]
    assert np.sqrt(np.mean(error**2)) == pytest.approx(case.expected["rms_before"], abs=6e-5)

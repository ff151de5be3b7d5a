import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import colmol
from colmol.engine.errors import InputError, InputWarning

POSITION = np.random.default_rng(0).uniform(0, 1, (3, 4, 3)).astype(np.float32)
POSITION[:, 1] = POSITION[0, 1]


def dcd(folder, marker="<i", integer="i", title=b"CHARMM", fixed=False):
    order, free = marker[0], [0, 2, 3]
    control = struct.pack(f"{order}9{integer}", 3, 500, 500, 0, 0, 0, 0, 0, fixed)
    control += struct.pack(f"{order}f", 2.0).ljust(struct.calcsize(integer), b"\0")
    control += struct.pack(f"{order}10{integer}", 1, *[0] * 8, 24)
    one, four = (struct.pack(order + integer, n) for n in (1, 4))
    records = [b"CORD" + control, one + title.ljust(80), four]
    records += [struct.pack(f"{order}3{integer}", 1, 3, 4)] * fixed
    for number, frame in enumerate(POSITION):
        records.append(struct.pack(f"{order}6d", 10, 0, 11, 0, 0, 12))
        moving = frame[free] if fixed and number else frame
        records += [axis.astype(f"{order}f4").tobytes() for axis in moving.T]
    path = Path(folder, "a.dcd")
    path.write_bytes(b"".join(x.join([struct.pack(marker, len(x))] * 2) for x in records))
    return path


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("layout", ["<i i", ">i i", "<q i", ">q i", "<q q"])
def test_layouts(tmp_path, layout, fixed):
    found = colmol.open_trajectory(path := dcd(tmp_path, *layout.split(), fixed=fixed))
    assert_allclose(found.position, POSITION)
    assert_allclose(found.cell[-1], np.diag([10, 11, 12]))
    assert_allclose(found.time, 48.88821 * np.arange(1, 4), rtol=1e-5)
    if layout == "<i i":
        with pytest.importorskip("MDAnalysis.lib.formats.libdcd").DCDFile(str(path)) as file:
            assert_allclose(file.readframes().xyz, POSITION)


def test_lammps_has_no_unit_of_time(tmp_path):
    path = dcd(tmp_path, title=b"Written by LAMMPS")
    with pytest.warns(InputWarning, match="LAMMPS does not name the unit .* give dt"):
        assert colmol.msd(path).lag.units == "step"
    assert colmol.msd(path, dt=1).lag[1] == 1


def test_a_cut_header_is_refused(tmp_path):
    content = (path := dcd(tmp_path)).read_bytes()
    for length in range(0, 200, 9):
        path.write_bytes(content[:length])
        with pytest.raises(InputError):
            colmol.open_trajectory(path)

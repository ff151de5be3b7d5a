import numpy as np
import pytest

from colmol.io.tinker import load_setup


def xyz_text(types, bonds=(), position=None):
    if position is None:
        position = np.random.default_rng(0).uniform(-4, 4, (len(types), 3))
    lines = [f"{len(types)}"]
    for number, (atom_type, point) in enumerate(zip(types, position, strict=True), 1):
        bonded = [a + b - number for a, b in bonds if number in (a, b)]
        lines.append(" ".join(map(str, [number, "X", *point, atom_type, *bonded])))
    return "\n".join(lines) + "\n"


@pytest.fixture
def load(tmp_path):
    """Load atoms of these types, with bonds between atom numbers; `;` separates lines.

    Types 1 to 6 are carbons, 7 is nitrogen, 8 oxygen, 9 hydrogen and 10 a dummy site.
    """
    elements = [(6, 12)] * 6 + [(7, 14), (8, 16), (1, 1), (0, 0)]
    atoms = "".join(f'atom {t} A{t} "" {z} {m} 0\n' for t, (z, m) in enumerate(elements, 1))

    def load(types, bonds=(), key="", prm="", position=None):
        (tmp_path / "a.xyz").write_text(xyz_text(types, bonds, position))
        (tmp_path / "a.key").write_text(key.replace(";", "\n"))
        (tmp_path / "a.prm").write_text(atoms + prm.replace(";", "\n"))
        return load_setup(tmp_path / "a.xyz")

    return load

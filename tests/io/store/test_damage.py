"""A damaged store is read or is refused. COLMOL_MISTAKES=all tries every damage, for an hour."""

import damaged_stores
import isolation
import pytest

import colmol


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stores")


@pytest.fixture(scope="module")
def calls(folder):
    return damaged_stores.store_calls(folder)


def test_damage_of_every_kind(calls):
    refusals = {
        "md: all series resized 1000000000000000": "is damaged",
        "md: mass resized 0 1 True": "along 'atom'",
        "md: bond rewritten last 99": "holds the index 99",
        "md: checkpoint/2/velocity rewritten first": "has the shape (1, 3)",
        "amoeba: checkpoint/2/force rewritten last nan": "not finite",
        "mc: checkpoint/2/n_drawn rewritten last 99": "atoms in a pass",
        "bd: name chunk other": "name cannot be read",
        "bodies: model/parts/2/offset resized 0 1 True": "offset cannot be read",
    }
    found = isolation.assert_survived(isolation.some_of(calls, 8) | {n: calls[n] for n in refusals})
    for name, message in refusals.items():
        assert message in found[name]


def test_a_store_keeps_the_tolerance_of_its_dipoles(calls, folder):
    assert colmol.load(folder / "amoeba.zarr").model.terms[1].tolerance == 1e-11
    assert colmol.terms.Polarization.tolerance <= 1e-5
    assert (
        colmol.build({"amoeba": 8}).model.parts_of(colmol.terms.Polarization)[0].tolerance <= 1e-5
    )

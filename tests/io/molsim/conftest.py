import itertools

import pytest

import colmol

DEFAULTS = {
    "System": "txmethod='mc', txensemb='nvt', txbc='xyz', boxlen=3*40., txstart='setconf',\n"
    "temp=298, iseed=7, nstep1=2, nstep2=5",
    "Scale": "",
    "Particle": "npt=2, txpt='cation','anion', txat='Na','Cl', nppt=4,4, natpt=2*1,\n"
    "naatpt(1,1)=1, naatpt(1,2)=1",
    "Potential": "",
    "SetConfiguration": "txsetconf=2*'random'",
    "MC": "dtran=2*1.",
}


@pytest.fixture
def write(tmp_path):
    """Write a small input. Keywords add to its groups, or with None leave one out."""
    numbers = itertools.count()

    def written(at=None, top="", **groups):
        if at is not None:
            top = "".join(f"{x} {y} {z}  1 0 0  0 1 0  0 0 1\n" for x, y, z in at) + top
            groups["System"] = f"txstart='readfin', {groups.get('System', '')}"
        path = tmp_path / f"input{next(numbers)}.in"
        texts = (
            f"&nml{name}\n{DEFAULTS.get(name, '')}\n{groups.get(name, '')}\n/\n"
            for name in DEFAULTS | groups
            if groups.get(name, "") is not None
        )
        path.write_text(top + "".join(texts))
        return path

    return written


@pytest.fixture
def load(write):
    return lambda *arguments, **groups: colmol.load(write(*arguments, **groups))

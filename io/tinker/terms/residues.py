"""Amino acids, recognised from the elements and bonds of their side chains."""

from colmol.data.elements import SYMBOLS
from colmol.engine.base.arrays import Integers
from colmol.io.tinker.connectivity import Graph

# The heavy atoms of a side chain with their hydrogens, by their distance from the alpha carbon.
_SIDE_CHAINS = {
    "": "GLY",
    "CH3": "ALA",
    "CH3,CH3": "AIB",
    "CH CH3,CH3": "VAL",
    "CH2 CH CH3,CH3": "LEU",
    "CH CH2,CH3 CH3": "ILE",
    "CH2 OH": "SER",
    "CH CH3,OH": "THR",
    "CH2 SH": "CYS",
    "CH2 S S": "CYX",
    "CH2 S": "CYD",
    "CH2 CH2 CH2": "PRO",
    "CH2 C CH,CH CH,CH CH": "PHE",
    "CH2 C CH,CH CH,CH C OH": "TYR",
    "CH2 C CH,CH CH,CH C O": "TYD",
    "CH2 C C,CH C,CH,NH CH,CH CH": "TRP",
    "CH2 C CH,NH CH,NH": "HIS",
    "CH2 C CH,NH CH,N": "HID",
    "CH2 C CH,N CH,NH": "HIE",
    "CH2 C O,O": "ASP",
    "CH2 C O,OH": "ASH",
    "CH2 C NH2,O": "ASN",
    "CH2 CH2 C O,O": "GLU",
    "CH2 CH2 C O,OH": "GLH",
    "CH2 CH2 C NH2,O": "GLN",
    "CH2 CH2 S CH3": "MET",
    "CH2 CH2 CH2 CH2 NH3": "LYS",
    "CH2 CH2 CH2 CH2 NH2": "LYD",
    "CH2 CH2 CH2 NH3": "ORN",
    "CH2 CH2 CH2 NH C NH2,NH2": "ARG",
}
_LONGEST = 7


def residue_name(graph: Graph, element: Integers, backbone: list[int]) -> str:
    """Return the name of the residue with the backbone N, Cα, C, or nothing if it has none."""

    def group(atom: int) -> str:
        count = sum(element[other] == 1 for other in graph.neighbours[atom])
        symbol = SYMBOLS[element[atom]] if element[atom] < len(SYMBOLS) else "?"
        return symbol + {0: "", 1: "H"}.get(count, f"H{count}")

    seen, shell = set(backbone), {backbone[1]}
    shells: list[str] = []
    # Beyond a disulfide lies another residue.
    while len(shells) <= _LONGEST and shells[-2:] != ["S", "S"]:
        reached = {other for atom in shell for other in graph.neighbours[atom]}
        if not (shell := {atom for atom in reached - seen if element[atom] > 1}):
            break
        seen |= shell
        shells.append(",".join(sorted(map(group, shell))))
    return _SIDE_CHAINS.get(" ".join(shells), "")

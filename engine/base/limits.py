"""The stated limits: far above real use, and low enough for the kernels' 32-bit indices.

What is within a limit may still not fit the machine; `memory_budget` refuses that.
"""

from colmol.engine.errors import InputError

MOST_ATOMS = 50_000_000  # so that 42 numbers for each atom still have an int32 index
MOST_KINDS = 10_000  # of atoms in one term, whose tables hold each pair of kinds
MOST_BINS = 1_000_000  # along one axis of a histogram
MOST_REPEATS = 10_000_000  # copies, samples or attempts that are held or made in one go
MOST_REPLICAS = 10_000  # of tempering, and windows of a free energy
MOST_STEPS = 10**15  # steps and passes; a double still counts them exactly
MOST_THREADS = 1024

MOST_MESH_POINTS = 2**30
MOST_POINTS_ON_AXIS = 2048  # of a mesh
COARSEST_MESH = 1.5  # the spacing times Ewald's alpha; the usual is below 0.8
MOST_WAVES = 100  # along one axis of Ewald's sum
MOST_WIDTHS_IN_CUTOFF = 40  # of the cell
MOST_NODES = 2_000_000  # of a network
MOST_POWER = 100  # of a bond or an angle

# So that low powers of a number, and of its inverse, are still finite.
LARGEST_NUMBER, SMALLEST_NUMBER = 1e60, 1e-60
FARTHEST = 1e8  # Å from the origin; a run that gets there has blown up
NARROWEST_CELL = 0.1  # Å, of a simulation


def excess(value: float) -> str:
    """Say why a setting or an argument is too large or too small to compute with, if it is."""
    if value and not SMALLEST_NUMBER <= abs(value) <= LARGEST_NUMBER:
        return f"is beyond the sizes that colmol takes, {SMALLEST_NUMBER:g} to {LARGEST_NUMBER:g}"
    return "has too many digits; give a float" * (isinstance(value, int) and abs(value) >= 2**63)


def require_at_most(what: str, count: float, most: int) -> None:
    """Refuse a count above its limit. `what` is the plural that is counted, such as "atoms"."""
    if not count <= most:
        shown = f"{count:,.0f}" if count < 1e18 else "over 10^18"
        raise InputError(f"{shown} {what} are too many; the limit is {most:,}")

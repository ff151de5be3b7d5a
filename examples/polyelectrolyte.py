"""Titrate a weak polyacid. Its own charge makes it harder to ionize, and swells it."""

import colmol

beads = {
    "A": colmol.Bead(radius=2, charge=-1, pk=4.5, counterion="Na"),
    "Na": colmol.Bead(radius=2, charge=1),
}
chain = colmol.Chain("A" * 40, bond=(0.3, 5.0))
solution = colmol.build_beads(
    beads, {chain: 1, "Na": 40}, cell=colmol.Cell.sphere(200), permittivity=78.4
)
for ph in (3, 5, 7, 9):
    run = colmol.run(solution, f"acid-{ph}.zarr", steps=2000, ph=ph, seed=1)
    ionized, radius = (run.averages[name]["mean"] for name in ("ionization", "rg_rms"))
    ideal = 1 / (1 + 10 ** (4.5 - ph))
    print(f"pH {ph}: {ionized:.0%} ionized (a lone site: {ideal:.0%}), Rg {radius:.0f} Å")

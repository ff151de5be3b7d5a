"""Build brine, run it, and count the water molecules around a sodium ion."""

import colmol

brine = colmol.build({"spce": 210, "Na+": 4, "Cl-": 4})
relaxed = colmol.minimize(brine, rms_gradient=1.0).setup
run = colmol.run(relaxed, "brine.zarr", steps=3000, dt=0.002, ensemble="npt", save_every=50)
rdf = colmol.rdf(run.trajectory, pairs=["Na+:O"], start=20)
print(f"first shell: {float(rdf.coordination.sel(pair='Na+:O').interp(r=3.2)):.1f} molecules")

"""The atoms and frames of any trajectory as a new store."""

import xarray as xr

from colmol.io.blocks import read_blocks
from colmol.io.files.locations import AnyPath
from colmol.io.store.schema import BY_FRAME, topology_from
from colmol.io.store.writer import StoreWriter

_BYTES_IN_COMMIT = 32_000_000
_KEPT = ("cell_origin", "unwrapped", "assumed_masses")


def write_store(trajectory: xr.Dataset, path: AnyPath, overwrite: bool = False) -> None:
    """The store appears only when it is complete."""
    known = {
        "source": trajectory.encoding.get("source"),
        **{name: trajectory.attrs.get(name) for name in _KEPT},
    }
    with StoreWriter.create(
        path,
        topology_from(trajectory.variables),
        cell_shape=trajectory.attrs.get("cell_shape", "triclinic"),
        model=None,
        attributes={name: value for name, value in known.items() if value is not None},
        units={
            str(name): variable.attrs["units"]
            for name, variable in trajectory.variables.items()
            if "units" in variable.attrs
        },
        steps_rise=False,
        overwrite=overwrite,
    ) as writer:
        for block in read_blocks(trajectory, [name for name in BY_FRAME if name in trajectory]):
            for frame in zip(*block.values(), strict=True):
                writer.add_frame(dict(zip(block, frame, strict=True)))
            if writer.pending_bytes > _BYTES_IN_COMMIT:
                writer.commit(publish=False)
        writer.commit()

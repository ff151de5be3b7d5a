"""The zarr store: what a run writes, and all that is needed to resume or to analyse it."""

from colmol.io.store.reader import (
    open_analyses,
    open_store,
    open_thermo,
    read_checkpoint,
    read_model,
    read_samples,
    read_setup,
    read_system,
)
from colmol.io.store.results import check_result_output, write_result
from colmol.io.store.root import check_output, is_store, names_store, read_attributes
from colmol.io.store.writer import StoreWriter

__all__ = [
    "StoreWriter",
    "check_output",
    "check_result_output",
    "is_store",
    "names_store",
    "open_analyses",
    "open_store",
    "open_thermo",
    "read_attributes",
    "read_checkpoint",
    "read_model",
    "read_samples",
    "read_setup",
    "read_system",
    "write_result",
]

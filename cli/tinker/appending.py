"""Archives that grow by a frame at a time, and that a killed job may have left in mid-frame."""

import shutil
import warnings
from contextlib import suppress
from pathlib import Path

from colmol.engine.errors import InputError, InputWarning, located
from colmol.engine.system.cell import Cell
from colmol.io.files.output import new_file
from colmol.io.tinker.files.dcd import whole_dcd_frames
from colmol.io.tinker.files.finding import free_version
from colmol.io.tinker.files.xyz import index_frames, read_frames


def continued(path: Path, binary: bool, n_atoms: int, cell: Cell) -> int:
    """Make an archive ready for more frames, and return the number of those that it has.

    The beginning of a last frame moves to a file of its own. An archive that frames of this kind
    cannot follow raises an error, and stays as it is.
    """
    if not path.exists() or not (size := path.stat().st_size):
        return 0
    n_frames, end = (whole_dcd_frames if binary else _whole_text_frames)(path, n_atoms, cell)
    with path.open("r+b") as stream:
        if end < size:
            kept = free_version(Path(f"{path}.cut"))
            stream.seek(end)
            with new_file(kept, False) as draft, draft.open("wb") as rest:
                shutil.copyfileobj(stream, rest)
            stream.truncate(end)
            cause = f"frame {n_frames + 1} is cut short; what there was of it is now in {kept}"
            warnings.warn(located(cause, path), InputWarning, stacklevel=2)
        if end and not binary:
            stream.seek(end - 1)
            if stream.read(1) != b"\n":
                stream.write(b"\n")
    return n_frames


def _whole_text_frames(path: Path, n_atoms: int, _: Cell) -> tuple[int, int]:
    with path.open("rb") as stream:
        head, size = stream.read(256), stream.seek(0, 2)
        stream.seek(size - 1)
        ended = stream.read(1) == b"\n"
    if not (text := head.removeprefix(b"\xef\xbb\xbf").strip()) and size == len(head):
        return 0, 0
    if not text[:1].isdigit() or b"\0" in head[:4]:
        raise InputError("this is no archive in plain text", path)
    offsets, cut, n_found = index_frames(path, alike=True)
    if offsets and n_found != n_atoms:
        raise InputError(f"its frames have {n_found} atoms, and the new ones {n_atoms}", path)
    if len(offsets) == 1 and cut is None and not ended:
        # There is no other frame to compare its last line with.
        with suppress(InputError):
            list(read_frames(path))
            return 1, size
        return 0, 0
    if cut is not None and cut.cookie > size:  # a place in the text, but no byte
        raise InputError("its last frame is cut short", path, cut.lines_before + 1)
    return len(offsets), size if cut is None else cut.cookie

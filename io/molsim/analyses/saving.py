"""How often frames must be saved for the files that an input asks for."""

import math
from contextlib import suppress

from colmol.engine.errors import InputError
from colmol.io.molsim.namelist.groups import InputFile


def image_interval(source: InputFile) -> int | None:
    """None is the end of the run."""
    among = ("after_run", "after_macro", "after_iimage")
    when = source.group("nmlVTF", optional=True).choice("txwhen", among=among, default=among[0])
    if when == "after_iimage":
        return source.group("nmlImage").integer("iimage", default=1, lowest=1)
    return max(source.system.count("nstep2"), 1) if when == "after_macro" else None


def track_interval(source: InputFile) -> int:
    return source.group("nmlTrajectory", optional=True).integer("iskip", default=10, lowest=1)


def fine_enough(source: InputFile, usual: int) -> int:
    """Return the steps between saved frames, which are the `usual` ones if those will do."""
    system, intervals = source.system, list[int | None]()
    # The readers of these groups warn of what is wrong in them.
    with suppress(InputError):
        if system.flag("limage") and source.group("nmlImage").flag("lvtf"):
            intervals.append(image_interval(source))
    with suppress(InputError):
        if system.flag("lstatic") and source.group("nmlStatic").flag("lcrystalformat"):
            intervals.append(None)
        if system.flag("lstatic") and source.group("nmlStatic").flag("ltrajectory"):
            intervals.append(track_interval(source))
    macrosteps, steps = (system.count(name) for name in ("nstep1", "nstep2"))
    needed = math.gcd(*(x or macrosteps * steps for x in intervals))
    if needed % usual == 0:
        return usual
    if system.flag("ldump"):
        return math.gcd(needed, usual)
    return needed if any(intervals) else steps

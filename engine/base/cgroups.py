"""The limits that Linux's control groups set for this process, as under SLURM or in a container."""

import functools
import math
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
# The memory that cannot be reclaimed, as the cache of files can: in versions 2 and 1.
_HELD = (
    re.compile(r"^(?:anon|shmem) (\d+)$", re.M),
    re.compile(r"^total_(?:rss|shmem) (\d+)$", re.M),
)


def cpu_quota() -> float:
    """Return how many processors' time we may use, or infinity."""
    quotas = [math.inf]
    for folder in _folders(_PROCESS, "cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(ValueError):
                quota, period = map(int, " ".join(_text(folder / x) for x in names).split())
                if quota > 0 and period > 0:
                    quotas.append(quota / period)
    return min(quotas)


def memory_left() -> float:
    """Return the bytes that we may still take, or infinity."""
    left = [math.inf]
    for folder in _folders(_PROCESS, "memory"):
        for name, held in zip(("memory.max", "memory.limit_in_bytes"), _HELD, strict=True):
            with suppress(ValueError):
                limit = int(_text(folder / name))
                left.append(limit - sum(map(int, held.findall(_text(folder / "memory.stat")))))
    return max(min(left), 0)


@functools.cache
def _folders(process: Path, controller: str) -> tuple[Path, ...]:
    """Our own group and its ancestors, whose limits hold for us too."""
    own = {}
    for names, group in re.findall(r"^\d+:([^:\n]*):(.*)$", _text(process / "cgroup"), re.M):
        if not names or controller in names.split(","):
            own["cgroup" if names else "cgroup2"] = PurePosixPath(group)
    folders = []
    mounts = r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for root, mount, kind, options in re.findall(mounts, _text(process / "mountinfo"), re.M):
        if kind in own and (kind == "cgroup2" or controller in options.split(",")):
            # A container may see only a part of the tree, and its own group as the top.
            root, mount = _unescaped(root), _unescaped(mount)
            inside = own[kind].is_relative_to(root) and ".." not in own[kind].parts
            below = own[kind].relative_to(root) if inside else PurePosixPath()
            folders += [Path(mount, each) for each in (below, *below.parents)]
    return tuple(folders)


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="surrogateescape")
    return ""

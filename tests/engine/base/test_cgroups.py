"""The limits of control groups, in folders that stand for /proc and /sys."""

import math

import pytest

from colmol.engine.base import cgroups
from colmol.engine.base.memory_budget import available_memory
from colmol.engine.kernels import hardware


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def make(groups, mounts, files):
        lines = [f"30 2 0:9 {root} {tmp_path}/{rest}\n" for root, rest in mounts]
        for name, text in {"cgroup": groups, "mountinfo": "".join(lines), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(hardware, "allowed_cpus", lambda: set(range(64)))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    return make


def test_version_2_takes_the_least_of_all_ancestors_and_counts_no_cache(machine):
    files = {
        "c g/job/cpu.max": "250000 100000",
        "c g/job/memory.max": 9000,
        "c g/job/memory.stat": "anon 1500\nfile 7000\nshmem 500\nanon_thp 1000",
        "c g/job/step/cpu.max": "max 100000",
        "c g/job/step/memory.max": "max",
        "c g/job/step/task/cpu.max": "800000 100000",
        "c g/job/step/task/memory.max": 8000,
        "c g/other/memory.max": 1,
    }
    machine("0::/job/step/task", [("/", r"c\040g rw shared:4 - cgroup2 cgroup2 rw")], files)
    assert (hardware.available_cores(), available_memory()) == (3, 7000)


@pytest.mark.parametrize(("root", "below"), [("/", "slurm/job"), ("/slurm/job", ""), ("/x", "")])
def test_version_1_wherever_it_is_mounted(machine, root, below):
    files = {
        f"cpu/{below}/cpu.cfs_quota_us": 50000,
        f"cpu/{below}/cpu.cfs_period_us": 100000,
        f"cpu/{below}/step/cpu.cfs_quota_us": -1,
        f"cpu/{below}/step/cpu.cfs_period_us": 100000,
        f"memory/{below}/memory.limit_in_bytes": 9000,
        f"memory/{below}/memory.stat": "rss 1\nshmem 1\ntotal_rss 1000\ntotal_cache 7000",
    }
    mounts = [
        (root, "cpu rw - cgroup cgroup rw,cpu,cpuacct"),
        (root, "memory rw - cgroup cgroup rw,memory"),
    ]
    machine("5:cpu,cpuacct:/slurm/job/step\n4:memory:/slurm/job\n3:cpuset:/\n0::/", mounts, files)
    assert (hardware.available_cores(), available_memory()) == (1, 8000)


def test_a_system_without_them(machine):
    assert (hardware.available_cores(), cgroups.memory_left()) == (64, math.inf)

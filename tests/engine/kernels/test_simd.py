"""Each function of `simd.h` against numpy, for every instruction set.

NEON needs Debian's gcc-aarch64-linux-gnu and qemu-user. Without the hardware, AVX-512's intrinsics
run through SIMDe (libsimde-dev).
"""

import io
import platform
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.special import erfcx

from colmol.engine.kernels.common import machine

pytestmark = pytest.mark.slow

HEADERS = Path(__file__).parents[3] / "engine" / "kernels"
PROBE = Path(__file__).with_name("simd_probe.c")
COUNT = 4096
ON_X86 = platform.machine() == "x86_64"
CROSS_COMPILER = "aarch64-linux-gnu-gcc"
# The bytes of a vector, the command that compiles, and whether it can be tested here.
BUILDS = {
    "baseline": (16, "cc", True),
    "portable-16": (16, "cc -DPORTABLE_VECTORS", True),
    "portable-64": (64, "cc -DPORTABLE_VECTORS", True),
    "avx2": (32, "cc -mavx2 -mfma", machine.has_avx2()),
    "avx512": (64, "cc -mfma -mavx512f -mavx512dq", machine.has_avx512()),
    "avx512-emulated": (64, "cc -I.", Path("/usr/include/simde").is_dir()),
    "neon": (
        16,
        f"{CROSS_COMPILER} -static",
        all(map(shutil.which, [CROSS_COMPILER, "qemu-aarch64"])),
    ),
}
EMULATION = """#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
"""


def compiled(folder, command, width, single):
    (folder / "immintrin.h").write_text(EMULATION)
    options = ["-O2", "-w", "-fno-math-errno", f"-DVECTOR_BYTES={width}", f"-DSINGLE={int(single)}"]
    words = [*command.split(), *options, f"-I{HEADERS}", PROBE, "-o", "probe", "-lm"]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True)


class Probe:
    def __init__(self, command, dtype, width):
        self.command, self.dtype, self.lanes = command, dtype, width // np.dtype(dtype).itemsize
        self.at = 4 * np.random.default_rng(0).integers(0, COUNT // 4, COUNT, dtype=np.int32)

    def __call__(self, a, b=0):
        given = [np.broadcast_to(x, COUNT).astype(self.dtype) for x in (a, b)]
        data = b"".join(x.tobytes() for x in (*given, self.at))
        stream, found = io.BytesIO(subprocess.check_output(self.command, input=data)), {}
        while line := stream.readline().split():
            size = int(line[1]) * np.dtype(self.dtype).itemsize
            found[line[0].decode()] = np.frombuffer(stream.read(size), self.dtype)
        return found

    def ulps(self, found, exact):
        return float(np.max(np.abs(found - exact) / np.spacing(exact.astype(self.dtype))))


@pytest.fixture(
    scope="module",
    params=[(name, dtype) for name in BUILDS for dtype in ("float32", "float64")],
    ids="-".join,
)
def probe(request, tmp_path_factory):
    name, dtype = request.param
    width, command, possible = BUILDS[name]
    if not possible or not shutil.which("cc"):
        pytest.skip(f"this machine can neither run nor emulate {name}")
    folder = tmp_path_factory.mktemp(name)
    result = compiled(folder, command, width, dtype == "float32")
    assert result.returncode == 0, result.stderr
    return Probe([*["qemu-aarch64"] * (name == "neon"), folder / "probe"], dtype, width)


def test_masks_and_moves_are_exact(probe):
    """Small whole numbers have exact sums in any order."""
    a, b = np.random.default_rng(1).integers(-9, 10, (2, COUNT)).astype(float)
    lanes, at = probe.lanes, probe.at
    a[: 2 * lanes], b[: 2 * lanes] = np.repeat([-20, 20], lanes), 0  # all lanes, and none
    found, rows, chosen = probe(a, b), a.reshape(-1, lanes), (a <= b).reshape(-1, lanes)
    number, four = np.arange(len(rows)), a[:, None] + np.arange(4) * b[:, None]
    scattered = np.zeros(COUNT)
    np.add.at(scattered, at[:, None] + np.arange(4), four)
    expected = {
        "splat": np.repeat(rows[number, number % lanes], lanes),
        "keep": a * (a <= b),
        "keep_inverted": a * (a > b),
        "choose": np.where(a == b, 7, b),
        "mask_from_bits": a * (a <= b),
        "larger": np.maximum(a, b),
        "smaller": np.minimum(a, b),
        "lookup": a[at],
        "bits_from_mask": chosen @ 2 ** np.arange(lanes),
        "count_bits": chosen.sum(axis=1),
        "lowest_bit": 40 + np.where(chosen.any(axis=1), chosen.argmax(axis=1), lanes),
        "any_lane": (a == b).reshape(-1, lanes).any(axis=1),
        "total": rows.sum(axis=1),
        "store_offsets": at + np.repeat(number, lanes),
        "gather_quads": a[at.reshape(-1, 1, lanes) + np.arange(4)[:, None]].ravel(),
        "add_to_quads": scattered,
        "add_totals": four.sum(axis=0),
    }
    for name, values in expected.items():
        assert_array_equal(found[name], values, err_msg=name)
    filled = (np.arange(lanes) < chosen.sum(axis=1)[:, None]).ravel()
    assert_array_equal(found["store_chosen"][filled], rows[chosen])
    offsets = number[:, None] + 4 * np.arange(lanes)
    assert_array_equal(found["store_chosen_offsets"][filled], offsets[chosen])
    assert_array_equal(found["transpose"].reshape(-1, lanes)[::2], rows[: 3 * lanes : 3].T)


def test_what_is_not_finite_is_masked_out(probe):
    found = probe(np.resize([np.nan, np.inf], COUNT), 1)
    assert not found["keep"].any()
    assert (found["any_lane"] == 2).all()
    assert (found["larger"][::2] == 1).all() and (found["smaller"] == 1).all()


def test_the_functions_have_their_stated_errors(probe):
    x = np.geomspace(1e-12, 1e12, COUNT).astype(probe.dtype)
    assert_array_equal(probe(x)["square_root"], np.sqrt(x))
    x = np.linspace(-80, 80, COUNT).astype(probe.dtype)
    assert probe.ulps(probe(x)["exponential"], np.exp(x.astype(np.longdouble))) <= 3
    assert probe(-1e30)["exponential"] == pytest.approx(np.exp(-80), rel=1e-6, abs=0)
    x = np.linspace(0, 8, COUNT).astype(probe.dtype).astype(float)
    error = np.abs(probe(x)["scaled_erfc"] - erfcx(x)) * np.exp(-x * x)
    assert error.max() <= 4 * np.finfo(probe.dtype).eps
    x = np.random.default_rng(2).uniform(1, 2, COUNT).astype(probe.dtype)
    exact = x.astype(np.longdouble).reshape(-1, probe.lanes).sum(axis=1)
    assert probe.ulps(probe(x)["total"], exact) <= 2


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no compiler")
def test_an_unknown_width_is_refused(tmp_path):
    assert "VECTOR_BYTES must be 16, 32 or 64" in compiled(tmp_path, "cc", 128, True).stderr


@pytest.mark.skipif(not (ON_X86 and shutil.which("cc")), reason="there is no compiler for x86")
@pytest.mark.parametrize("single", [False, True])
def test_avx512_compiles_without_the_hardware(tmp_path, single):
    result = compiled(tmp_path, BUILDS["avx512"][1], 64, single)
    assert result.returncode == 0, result.stderr

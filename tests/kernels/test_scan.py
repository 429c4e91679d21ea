"""The block scan, as it is compiled for each kind of processor."""

import os
import platform
import subprocess
import sys

import pytest
from llvmlite import binding

from tests.conftest import ROOT

CHECK = """
import numba, numpy as np
from tests.reference import h_operator
from thi_stream.kernels.layers.scan import running_h

scan = numba.njit(lambda *given: running_h(given[0], given[1], given[2], given[3], given[4], given[5], 0, 0))
rng = np.random.default_rng(0)
for width, largest in ((np.uint8, 255), (np.uint16, 400), (np.uint32, 2**32 - 1)):
    for stop in (3, 4, 66, 67, 68, 131, 250):
        for highest in (2, 40, largest):
            inputs = np.sort(rng.integers(0, highest, 280, width, endpoint=True).reshape(-1, 10), axis=0).ravel()
            values, tally = np.zeros_like(inputs), np.zeros(stop + 1, np.uint32)
            scan(inputs, values, 3, stop, tally, stop)
            assert values[3:stop].tolist() == [h_operator(inputs[3 : i + 1].tolist()) for i in range(3, stop)]
            assert not tally.any() and not values[:3].any()
code = "".join(scan.inspect_asm().values())
print(*[word for word in ("zmm", "ymm", "pdep") if word in code])
"""
AVX2 = "+avx,+avx2,+bmi,+bmi2,+popcnt"
PROCESSORS = {
    "skylake-avx512": (f"{AVX2},+avx512f,+avx512bw,+avx512vl", "zmm ymm pdep"),
    "haswell": (AVX2, "ymm pdep"),
    "znver2": (AVX2, "ymm"),
    "generic": ("", ""),
}


@pytest.mark.parametrize("name", PROCESSORS)
def test_each_path_equals_the_definition_and_uses_only_its_own_instructions(name):
    features, instructions = PROCESSORS[name]
    ours = binding.get_host_cpu_features().flatten().split(",") if platform.machine() == "x86_64" else []
    if not set(filter(None, features.split(","))) <= set(ours):
        pytest.skip(f"this processor cannot run code for {name}")
    environment = os.environ | {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features}
    result = subprocess.run([sys.executable, "-c", CHECK], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stdout.strip()) == (0, instructions), result.stderr

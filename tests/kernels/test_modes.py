import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT


@pytest.mark.parametrize("mode", ["NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"])
@pytest.mark.slow
def test_the_kernels_pass_their_tests_with(mode, tmp_path):
    # The cache does not tell checked code from unchecked, so this run gets its own.
    environment = os.environ | {mode: "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    tests = ["tests/kernels/test_agreement.py", "tests/reading/test_messages.py", "tests/tracing/test_walks.py"]
    tests += ["tests/kernels/test_slices.py"]
    tests += ["tests/wire/test_batch_writing.py", "tests/wire/test_latest_values.py"]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", "not eight_bits", *tests]
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-4000:]

import os
import subprocess
import sys

import numba
import pytest

from specutils_akf.numerics.jit import kernel

PROGRAM = """
import doubling
print(doubling.double(2), sum(doubling.double.stats.cache_hits.values()))
"""
MODULE = """
from specutils_akf.numerics.jit import kernel
@kernel
def double(x):
    return 2 * x
"""


@pytest.mark.skipif(sys.platform != "linux", reason="uses the XDG cache folder")
@pytest.mark.parametrize(("user_cache", "second_run"), [("cache", "4 1"), ("doubling.py/x", "4 0")])
def test_kernels_work_where_the_source_folder_cannot_hold_a_cache(tmp_path, user_cache, second_run):
    (tmp_path / "doubling.py").write_text(MODULE)
    (tmp_path / "__pycache__").touch()  # unlike permissions, a file in the way stops root too
    env = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / user_cache)}
    env.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", PROGRAM]
    runs = [subprocess.check_output(command, cwd=tmp_path, env=env, text=True) for _ in range(2)]
    assert [run.strip() for run in runs] == ["4 0", second_run]


def test_kernels_are_compiled():
    assert numba.extending.is_jitted(kernel(lambda x: x))

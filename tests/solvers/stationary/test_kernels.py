"""When numba is loaded, what it says, and where it may run."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks import hard_chains as hard
from sojourn import stationary_vector

KERNEL = """
from constants import FACTOR
from sojourn.jit import kernel

@kernel
def scale(number):
    return FACTOR * number

print(scale(2), scale(2.5))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs Python with numba's own choice of cache, and with bytecode kept between runs."""
    dropped = {"NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"}
    common = {name: value for name, value in os.environ.items() if name not in dropped}
    common["PYTHONPYCACHEPREFIX"] = str(tmp_path_factory.mktemp("bytecode"))

    def python(*arguments, **more):
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, env=common | more, capture_output=True, text=True, check=True
        )

    return python


def test_a_small_chain_needs_neither_numba_nor_scipy_solvers(run):
    script = """
import sys, numpy, sojourn
sojourn.stationary_vector(numpy.eye(400, k=1) + numpy.eye(400, k=-1) * 1e-9)
print({"numba", "scipy.linalg", "scipy.sparse.csgraph"} & set(sys.modules))
"""
    assert run("-c", script).stdout == "set()\n"


@pytest.fixture
def script(tmp_path):
    (tmp_path / "constants.py").write_text("FACTOR = 2")
    (tmp_path / "kernels.py").write_text(KERNEL)
    return tmp_path / "kernels.py"


def test_a_kernel_is_compiled_and_announced_once_until_its_package_changes(run, script):
    first, second = run(script), run(script)
    assert first.stdout == second.stdout == "4 5.0\n"
    assert (first.stderr.count("compiling"), second.stderr) == (1, "")
    script.with_name("constants.py").write_text("FACTOR = 10")
    assert run(script).stdout == "20 25.0\n"


@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_install(run, tmp_path, script, has_home):
    # Permissions do not bind root, but nobody can make a folder where a file is.
    (blocked := tmp_path / "__pycache__").touch()
    home = str(tmp_path / "home" if has_home else blocked)
    assert run(script, HOME=home, XDG_CACHE_HOME=home).stdout == "4 5.0\n"
    assert any(tmp_path.rglob("*.nbc")) == has_home


def test_threads_give_the_same_answer():
    rates = hard.tandem(3, 60)[0]
    with ThreadPoolExecutor(3) as pool:
        vectors = list(pool.map(stationary_vector, [rates] * 6))
    assert all(np.array_equal(vector, vectors[0]) for vector in vectors)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_gives_the_same_answer():
    rates = np.random.default_rng(0).random((900, 900))
    vector = stationary_vector(rates)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(stationary_vector, [rates]).get(60), vector)

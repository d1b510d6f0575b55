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


def test_a_cache_that_names_a_renamed_class_is_renewed(run, script):
    for name in ("Old", "New"):
        pair = f"import collections\n{name} = Pair = collections.namedtuple('{name}', 'a b')"
        script.with_name("constants.py").write_text(pair)
        kernel = KERNEL.replace("FACTOR * number", "number.b").replace("FACTOR", "Pair")
        script.write_text(kernel.replace("scale(2), scale(2.5)", "scale(Pair(1, 2))"))
        assert run("-B", script).stdout == "2\n"


def test_a_kernel_is_renewed_by_all_that_it_imports_and_by_nothing_else(run, tmp_path):
    modules = {
        "plant/__init__.py": "",
        "plant/solving/kernels.py": KERNEL.replace("constants", "plant.laws"),
        "plant/solving/unused.py": "",
        "plant/laws/__init__.py": "from . import (  # (all)\n base,\n)\nFACTOR = base.FACTOR",
        "plant/laws/base.py": "import plant.limits as limits\nFACTOR = limits.FACTOR",
        "plant/limits.py": "FACTOR = 2",
    }
    for name, text in modules.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)

    def scaled():
        path = os.pathsep.join([str(tmp_path), *sys.path])
        done = run("-c", "import plant.solving.kernels", PYTHONPATH=path)
        return done.stdout, "compiling" in done.stderr

    assert scaled() == ("4 5.0\n", True)
    (tmp_path / "plant/solving/unused.py").write_text("FACTOR = 3")
    assert scaled() == ("4 5.0\n", False)
    (tmp_path / "plant/limits.py").write_text("FACTOR = 10")
    assert scaled() == ("20 25.0\n", True)


def test_numba_may_drop_its_private_names(run, script):
    without = """
from numba.core import caching, cpu
for options in cpu.CPUTargetOptions.__mro__:
    for name in {"_nrt", "no_cpython_wrapper"} & set(vars(options)):
        delattr(options, name)
caching.IndexDataCacheFile._source_stamp = property(
    lambda index: index.no_such_name, lambda index, stamp: None
)
"""
    lean = KERNEL.replace("@kernel", "@kernel(allocates=False, called_from_python=False)")
    script.write_text(without + lean)
    assert run(script).stdout == "4 5.0\n"
    assert not any(script.parent.rglob("*.nbc"))


def test_this_numba_still_counts_no_references_where_nothing_is_allocated():
    from numba import TypingError

    from sojourn.jit import kernel

    with pytest.raises((TypingError, RuntimeError), match="NRT"):
        kernel(allocates=False)(lambda: np.zeros(1))()


def test_a_kernel_runs_though_the_disk_has_no_room_for_its_code(run, script):
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))\n"
    script.write_text(KERNEL.replace("@kernel", f"{limit}@kernel"))
    assert run("-B", script).stdout == "4 5.0\n"
    assert not any(script.parent.rglob("*.nbc"))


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

"""However a command is cut short, it says one line, fails, and leaves no process behind."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from sojourn.cli.executors import executor_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")

#: A library with one model, whose builder does to its process what it is told.
LIBRARY = """
import ctypes, os, pathlib, signal, time
import networkx as nx

def unit(fate=""):
    if fate:
        pathlib.Path(__file__).with_name(f"busy-{os.getpid()}").touch()
    if fate == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if fate == "sleep":
        time.sleep(600)
    if fate == "compute":  # Like a kernel, this releases the GIL and runs no handler.
        lock, libc = ctypes.create_string_buffer(64), ctypes.CDLL(None)
        libc.pthread_mutex_lock(lock), libc.pthread_mutex_lock(lock)
    return nx.DiGraph([(0, 1, {"rate": 1}), (1, 0, {"rate": 2})])
"""
SWEEP = "-m sojourn sweep unit --over fate="


@pytest.fixture
def start(tmp_path):
    """Starts Python in a process group of its own, where the library is installed."""
    (tmp_path / "fates.py").write_text(LIBRARY)
    (about := tmp_path / "fates-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: fates\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[sojourn.models]\nunit = fates:unit\n")
    path = os.pathsep.join([str(tmp_path), *filter(None, sys.path)])
    started = []

    def python(line, *more, unbuffered="", **options):
        environment = os.environ | {"PYTHONPATH": path, "PYTHONUNBUFFERED": unbuffered}
        usual = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": tmp_path}
        command = [sys.executable, *line.split(), *more]
        options = usual | {"preexec_fn": hear_signals} | options
        started.append(subprocess.Popen(command, env=environment, process_group=0, **options))
        return started[-1]

    yield python
    for process in started:
        with process, suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def hear_signals():
    """A shell's background jobs ignore some."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def ending(process):
    """Workers share the command's pipes, so these close only when no process is left."""
    message = process.communicate(timeout=60)[1].decode()
    return process.returncode, message


def wait_until_busy(folder, count):
    for _ in range(3000):
        if len(list(folder.glob("busy-*"))) >= count:
            return
        time.sleep(0.02)
    pytest.fail("the work never began")


def test_workers_give_results_in_order_and_pass_on_errors():
    with executor_for(2, None) as pool:
        assert list(pool.map(pow, range(9), [2] * 9)) == [n * n for n in range(9)]
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(int, "x", base=10).result()


def test_a_worker_dies_while_another_is_busy(start):
    code, message = ending(start(f"{SWEEP}sleep,die,a,b,c --workers 2"))
    assert (code, message) == (1, "error: a worker died, perhaps for want of memory\n")


@pytest.mark.parametrize(
    ("name", "send"), [("SIGTERM", os.kill), ("SIGINT", os.killpg), ("SIGHUP", os.killpg)]
)
def test_a_signal_ends_the_workers(start, tmp_path, name, send):
    process = start(f"{SWEEP}sleep,compute,a,b --workers 2")
    wait_until_busy(tmp_path, 2)
    send(process.pid, number := signal.Signals[name])
    assert ending(process) == (128 + number, f"error: stopped by {name}\n")


def test_workers_do_not_outlive_a_command_that_is_killed(start, tmp_path):
    process = start(f"{SWEEP}sleep,compute --workers 2")
    wait_until_busy(tmp_path, 2)
    process.kill()
    assert ending(process) == (-signal.SIGKILL, "")


def test_a_signal_does_not_wait_for_compiled_code_and_nohup_holds(start, tmp_path):
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    process = start(f"{SWEEP}compute", preexec_fn=nohup)
    wait_until_busy(tmp_path, 1)
    process.send_signal(signal.SIGHUP)
    process.terminate()
    assert ending(process) == (143, "error: stopped by SIGTERM\n")


@pytest.mark.parametrize(("line", "unbuffered"), [("solve unit", ""), ("--help", "1")])
def test_standard_output_is_full_or_closed(start, line, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "w") as full, open(writer, "w") as closed:
        for output, reason in ((full, "No space left on device"), (closed, "Broken pipe")):
            process = start(f"-m sojourn {line}", stdout=output, unbuffered=unbuffered)
            assert ending(process) == (1, f"error: cannot write the output: {reason}\n")


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        (f"{SWEEP}a,b --workers 2", 1, "cannot use the working folder: No such file or directory"),
        ("-m sojourn solve unit -o x.txt", 2, "cannot write x.txt: there is no such folder"),
    ],
)
def test_the_working_folder_is_deleted(start, tmp_path, line, code, message):
    (folder := tmp_path / "gone").mkdir()
    process = start(line, cwd=folder, preexec_fn=folder.rmdir)
    assert ending(process) == (code, f"error: {message}\n")


def obey_permissions():
    """Root passes them by two capabilities, which the command is to start without."""
    for capability in (1, 2):
        ctypes.CDLL(None).prctl(24, capability, 0, 0, 0)


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        (f"{SWEEP}a,b --workers 2", 1, "cannot use the working folder: Permission denied"),
        ("-m sojourn solve absent", 1, "cannot use the working folder: Permission denied"),
        ("-m sojourn solve unit -o x.txt", 2, "cannot write x.txt: its folder cannot be entered"),
    ],
)
def test_a_folder_cannot_be_entered(start, tmp_path, line, code, message):
    (folder := tmp_path / "shut").mkdir()

    def shut():
        folder.chmod(0)
        obey_permissions()

    if not ending(start("-c", "import os; os.listdir()", cwd=folder, preexec_fn=shut))[0]:
        pytest.skip("permissions do not bind this user")
    folder.chmod(0o700)
    found = ending(start(line, cwd=folder, preexec_fn=shut))
    folder.chmod(0o700)
    assert found == (code, f"error: {message}\n")


#: A scheduler that gives a task up when its first worker dies.
CLUSTER = """
import time, dask, distributed
dask.config.set({"distributed.scheduler.allowed-failures": 0})
cluster = distributed.LocalCluster(
    n_workers=0, host="127.0.0.1", scheduler_port=0,
    dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
)
print(cluster.scheduler_address, flush=True)
time.sleep(600)
"""
WORKER = "-m distributed.cli.dask_worker --no-nanny --no-dashboard --host 127.0.0.1"


@pytest.mark.parametrize(
    ("victim", "code", "words"),
    [("worker", 1, "a worker died"), ("scheduler", 1, "is lost"), ("command", 143, "SIGTERM")],
)
def test_a_part_of_a_dask_cluster_is_lost(start, tmp_path, victim, code, words):
    scheduler = start("-c", CLUSTER, stderr=subprocess.DEVNULL)
    address = scheduler.stdout.readline().decode().strip()
    worker = start(WORKER, "--dashboard-address", "127.0.0.1:0", address, stderr=subprocess.DEVNULL)
    command = start(f"{SWEEP}sleep,sleep --scheduler {address}")
    wait_until_busy(tmp_path, 1)
    {"worker": worker.kill, "scheduler": scheduler.kill, "command": command.terminate}[victim]()
    found, message = ending(command)
    assert (found, message.count("\n")) == (code, 1), message
    assert words in message

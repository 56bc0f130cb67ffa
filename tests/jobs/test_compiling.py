import pytest

from bess_xl.jobs import compiling

TWO_KERNELS = """
import pathlib, sys, time
for name in "ab":
    pathlib.Path(sys.argv[1], name + sys.argv[2] + ".nbi").touch()
    time.sleep(0.4)
"""


@pytest.fixture
def workers(tmp_path, monkeypatch):
    """Stand-ins for the compiling processes, each of which leaves two kernels in the cache."""
    folder, started = tmp_path / "kernels" / "version", []

    def worker(group, variables):
        started.append(compiling.subprocess.Popen([compiling.sys.executable, "-c", TWO_KERNELS, folder, str(group)]))
        return started[-1]

    monkeypatch.setattr(compiling, "cache_folder", lambda: folder)
    monkeypatch.setattr(compiling, "_worker", worker)
    return started


def test_progress_moves_while_the_kernels_compile_and_only_once(workers):
    counts = []
    for _ in range(2):
        compiling.compile_kernels(lambda task, done, total: counts.append(done))
    assert len(workers) == 2 and counts == sorted(counts) and len(set(counts)) > 1


def test_cancelling_ends_the_processes_and_the_next_run_tries_again(workers):
    def cancel(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compiling.compile_kernels(cancel)
    assert all(worker.returncode for worker in workers)
    compiling.compile_kernels()
    assert len(workers) == 4


def test_with_nowhere_to_keep_them_the_kernels_are_left_until_they_are_called(workers, tmp_path):
    (tmp_path / "kernels").touch()
    compiling.compile_kernels()
    assert workers == []


def test_after_a_process_has_failed_the_next_run_tries_again(workers, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(globals(), "TWO_KERNELS", "import sys; sys.exit(int(sys.argv[2]))")
        compiling.compile_kernels()
    assert [worker.returncode for worker in workers] == [0, 1]
    compiling.compile_kernels()
    assert len(workers) == 4

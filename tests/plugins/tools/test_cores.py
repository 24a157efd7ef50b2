"""Workers share out the cores that the affinity and a container's quota leave."""

import psutil
import pytest

from moea_evaluators import processes
from moea_evaluators.cores import usable_cores


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.fixture(autouse=True)
def _a_large_machine(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(32), raising=False)


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (None, {}, 32),
        ("0::/", {"cpu.max": "max 100000\n"}, 32),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "1000 100000\n"}, 1),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 32),
        ("0::/", {"cpu.max": "nonsense"}, 32),
        (None, {"cpu.max": "200000 100000\n"}, 2),
        ("0::/a/b:c", {"a/b:c/cpu.max": "400000 100000", "other/cpu.max": "1 100000"}, 4),
        ("0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "400000 100000"}, 2),
        ("4:cpu,cpuacct:/", version_1("cpu,cpuacct", -1), 32),
        ("4:cpu,cpuacct:/job", version_1("cpu,cpuacct/job", 150000), 2),
        ("4:cpu,cpuacct:/docker/unseen", version_1("cpu,cpuacct", 500000), 5),
        ("4:cpuacct,cpu:/docker/unseen", version_1("cpu", 500000), 5),
        ("5:memory:/job\n4:cpu:/", version_1("cpu/job", 100000), 32),
    ],
)
def test_the_tightest_limit_holds(tmp_path, groups, files, cores):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores


def test_a_system_without_affinity_has_all_its_cores(tmp_path, monkeypatch):
    monkeypatch.delattr(psutil.Process, "cpu_affinity")
    assert usable_cores(tmp_path) == 64


def test_each_worker_gets_its_share_of_threads(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(processes, "usable_cores", lambda: 6)
    assert [processes._thread_limits(n)["OMP_NUM_THREADS"] for n in (2, 8)] == ["3", "1"]

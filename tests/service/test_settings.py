"""Settings as an operator writes them, and the defaults that come from a container's limits."""

import pytest
from pydantic import ValidationError

from service import cgroup
from service.settings import Settings

pytestmark = pytest.mark.quick

SIZES = {
    "4096": 4096,
    "1e9": 10**9,
    "100B": 100,
    "512MiB": 512 << 20,
    "512Mi": 512 << 20,
    " 64 kib ": 64 << 10,
    "1.5GiB": 3 << 29,
    "4.1GB": 41 * 10**8,
    "1TB": 10**12,
}


@pytest.mark.parametrize("name", [n for n in Settings.model_fields if n.endswith("_bytes")])
def test_every_size_may_have_a_unit(monkeypatch, name):
    for text, size in SIZES.items():
        monkeypatch.setenv(f"VARIATE_{name.upper()}", text)
        assert getattr(Settings(), name) == size


@pytest.mark.parametrize("text", ["2g", "512M", "MiB", "-1MiB", "0MiB", "1e999", "1 megabyte"])
def test_an_unclear_size_is_refused(text):
    with pytest.raises(ValidationError):
        Settings(max_body_bytes=text)


@pytest.mark.parametrize(
    ("groups", "files", "memory", "cores"),
    [
        ("0::/", {"memory.max": "1000", "cpu.max": "150000 100000"}, 1000, 1.5),
        ("0::/", {"memory.max": "max", "cpu.max": "max 100000"}, None, None),
        (
            "0::/pod/app",
            {"pod/memory.max": "500", "pod/app/memory.max": "900", "pod/cpu.max": "2 1"},
            500,
            2,
        ),
        (
            "4:memory:/docker/1f\n2:cpu,cpuacct:/docker/1f",  # mounted at its own folder
            {
                "memory/memory.limit_in_bytes": "700",
                "cpu/cpu.cfs_quota_us": "50000",
                "cpu/cpu.cfs_period_us": "100000",
            },
            700,
            0.5,
        ),
        (
            "4:memory:/\n1:cpu:/\n0::/",
            {
                "memory/memory.limit_in_bytes": "9223372036854771712",
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "100000",
            },
            None,
            None,
        ),
    ],
)
def test_a_cgroups_limits(tmp_path, groups, files, memory, cores):
    assert cgroup.memory_limit(tmp_path) is cgroup.cpu_quota(tmp_path) is None
    texts = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{n}": t for n, t in files.items()}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert (cgroup.memory_limit(tmp_path), cgroup.cpu_quota(tmp_path)) == (memory, cores)


@pytest.mark.parametrize(("quota", "threads"), [(None, 8), (0.25, 1), (2.5, 3), (64, 8)])
def test_threads_default_to_the_cpu_quota(monkeypatch, quota, threads):
    monkeypatch.delenv("VARIATE_THREADS", raising=False)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cgroup, "cpu_quota", lambda: quota)
    assert Settings().threads == threads


def test_a_kubernetes_service_link_is_not_a_port(monkeypatch):
    monkeypatch.setenv("VARIATE_PORT", "tcp://10.0.0.7:80")
    assert Settings().port == 8000

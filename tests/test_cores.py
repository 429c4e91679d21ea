import pytest

from thi_stream import cores
from thi_stream.options import index_options


@pytest.mark.parametrize(
    ("memberships", "files", "limit"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "max 100000\n"}, None),
        ("0::/pods/one\n", {"pods/cpu.max": "50000 100000\n", "pods/one/cpu.max": "400000 100000\n"}, 1),
        (
            "3:cpu,cpuacct:/docker/id\n",
            {"cpu,cpuacct/cpu.cfs_quota_us": "300\n", "cpu,cpuacct/cpu.cfs_period_us": "100"},
            3,
        ),
        ("1:cpu:/\n", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None),
        ("no groups here\n", {}, None),
    ],
)
def test_the_limit_is_the_lowest_quota_rounded_up(memberships, files, limit, tmp_path):
    for name, text in (files | {"memberships": memberships}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_limit(tmp_path, tmp_path / "memberships") == limit


def test_threads_follow_the_limit_unless_they_are_given(monkeypatch):
    monkeypatch.setattr(cores, "cpu_limit", lambda: 1)
    assert (index_options().thread_count, index_options(threads=3).thread_count) == (1, 3)


@pytest.mark.parametrize(
    ("memberships", "files", "limit"),
    [
        ("0::/\n", {"memory.max": "max\n", "memory.high": "max\n"}, None),
        ("0::/pods/one\n", {"pods/memory.max": "500\n", "pods/one/memory.max": "900\n"}, 500),
        ("0::/\n", {"memory.max": "900\n", "memory.high": "700\n"}, 700),
        ("4:memory:/docker/id\n", {"memory/memory.limit_in_bytes": "300\n"}, 300),
    ],
)
def test_the_memory_limit_is_the_lowest_of_the_groups(memberships, files, limit, tmp_path):
    for name, text in (files | {"memberships": memberships}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.memory_limit(tmp_path, tmp_path / "memberships") == limit

"""The share of the processors that a Linux container or service is allowed."""

from __future__ import annotations

from functools import cache
from pathlib import Path, PurePosixPath


@cache
def cpu_quota(root: str = "/") -> int | None:
    """The tightest quota on this process's control groups, in cores rounded up, if any."""
    mount = Path(root, "sys/fs/cgroup")
    folders = {mount, mount / "cpu"}  # a container sees its own group at the top
    for line in _text(Path(root, "proc/self/cgroup")).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            folders.update(mount / controllers / part for part in (group, *group.parents))
    return min(filter(None, map(_quota_in, folders)), default=None)


def _quota_in(folder: Path) -> int | None:
    """Version 2 of control groups has both numbers in one file, and version 1 in two."""
    files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    try:
        quota, period = (int(word) for name in files for word in _text(folder / name).split())
    except ValueError:  # no such files, or the quota is "max"
        return None
    return -(-quota // period) if quota > 0 and period > 0 else None


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace")
    except OSError:
        return ""

"""Proves that the dependencies resolve to wheels on each supported system and Python.

Resolving reads only each wheel's metadata, by range requests (pip 25.3 or later; an older pip fetches whole
wheels). ``--download`` then fetches the wheels with ``pip download``, about 200 MB a target. That folder serves
'Set up engine' on a machine without a network.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
_GLIBC = [*(f"manylinux_2_{minor}" for minor in range(28, 16, -1)), "manylinux2014"]
# sys.platform, platform.system(), platform.machine(), and the wheel tags of the oldest supported release.
SYSTEMS = {
    "windows": ("win32", "Windows", "AMD64", ["win_amd64"]),
    "macos-arm64": ("darwin", "Darwin", "arm64", ["macosx_14_0_arm64"]),
    "macos-intel": ("darwin", "Darwin", "x86_64", ["macosx_15_0_x86_64"]),
    "linux": ("linux", "Linux", "x86_64", [f"{tag}_x86_64" for tag in _GLIBC]),
    "linux-arm64": ("linux", "Linux", "aarch64", [f"{tag}_aarch64" for tag in _GLIBC]),
}
UNSUPPORTED = {("macos-intel", "3.14")}  # numba's wheels for Intel Macs end before its support of 3.14 begins


class NoWheels(Exception):
    """pip's reason."""


@dataclass(frozen=True)
class Target:
    system: str
    python: str

    def needs(self, requirements: Iterable[str]) -> list[Requirement]:
        """Return those that apply here, without their markers. pip would judge them for its own machine."""
        sys_platform, system, machine, _ = SYSTEMS[self.system]
        environment = {
            "sys_platform": sys_platform,
            "platform_system": system,
            "platform_machine": machine,
            "os_name": "nt" if system == "Windows" else "posix",
            "python_version": self.python,
            "python_full_version": f"{self.python}.0",
            "extra": "",
        }
        parsed = map(Requirement, requirements)
        needed = [one for one in parsed if one.marker is None or one.marker.evaluate(environment)]
        for requirement in needed:
            requirement.marker = None
        return needed

    def pip(self, *arguments: str) -> str:
        command = [sys.executable, "-m", "pip", *arguments, "--quiet", "--only-binary=:all:"]
        command += [
            f"--python-version={self.python}",
            *(f"--platform={tag}" for tag in SYSTEMS[self.system][3]),
        ]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
        if done.returncode:
            raise NoWheels(done.stderr.strip())
        return done.stdout


def dependencies() -> list[str]:
    return tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]


def resolve(target: Target, wanted: set[str]) -> dict[str, str]:
    """Return the versions by name. ``wanted`` gains what the dependencies need on the target only."""
    with tempfile.TemporaryDirectory() as unused:
        dry_run = ["install", "--dry-run", "--ignore-installed", "--use-feature=fast-deps", "--report=-"]
        report = json.loads(target.pip(*dry_run, f"--target={unused}", *sorted(wanted)))
    wheels = [item["metadata"] for item in report["install"]]
    versions = {str(canonicalize_name(wheel["name"])): wheel["version"] for wheel in wheels}
    unmet = {
        str(needed)
        for needed in target.needs(line for wheel in wheels for line in wheel.get("requires_dist", []))
        if (version := versions.get(canonicalize_name(needed.name))) is None
        or not needed.specifier.contains(version, prereleases=True)
    }
    return resolve(target, wanted | unmet) if unmet - wanted else versions


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", nargs="+", choices=SYSTEMS, default=SYSTEMS)
    parser.add_argument("--python", nargs="+", default=PYTHONS)
    parser.add_argument("--download", type=Path, metavar="DIR", help="Fetch the wheels into this folder.")
    given = parser.parse_args()
    failed = False
    for system, python in product(given.system, given.python):
        target, heading = Target(system, python), f"{system:<12} {python}"
        if (system, python) in UNSUPPORTED:
            print(f"{heading}  not supported")
            continue
        try:
            versions = resolve(target, set(map(str, target.needs(dependencies()))))
            if given.download:
                pinned = (f"{name}=={version}" for name, version in versions.items())
                target.pip("download", "--no-deps", f"--dest={given.download}", *pinned)
        except NoWheels as reason:
            print(f"{heading}  FAILED\n{reason}", flush=True)
            failed = True
        else:
            lacking = "" if "richdem2" in versions else ", without richdem"
            print(f"{heading}  {len(versions)} wheels{lacking}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

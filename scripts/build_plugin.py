"""Builds the QGIS plugin's zip: the plugin, the tool declarations, the manual and the engine's wheel."""

import argparse
import json
import re
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder
from help_pages import help_pages

from geo_radar.cli.commands import declarations

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = "georadar"  # the plugin's folder and module in QGIS
_LINK = (r"https?://\S+", "URL")
# What the QGIS plugin repository requires of a zip, and only its publisher knows.
CONTACT = {"email": (r"[^@\s]+@[^@\s]+", "ADDRESS"), "homepage": _LINK, "repository": _LINK, "tracker": _LINK}


def build_plugin(folder: Path, contact: Mapping[str, str]) -> Path:
    """Write the zip to ``folder``, and return its path."""
    declared = declarations()
    source = ROOT / "qgis_plugin"
    metadata = (source / "metadata.txt").read_text(encoding="utf-8").format(version=declared["version"])
    # QGIS reads the file with configparser, to which a lone % is an error.
    metadata += "".join(f"{key}={value.replace('%', '%%')}\n" for key, value in contact.items())
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        (wheel,) = WheelBuilder(str(ROOT)).build(directory=scratch, versions=["standard"])
        files = [source / "icon.svg", ROOT / "LICENSE", Path(wheel)]
        draft = Path(scratch) / f"{PACKAGE}-{declared['version']}.zip"
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for path in sorted(source.rglob("*.py")):
                archive.write(path, f"{PACKAGE}/{path.relative_to(source).as_posix()}")
            for path in files:
                archive.write(path, f"{PACKAGE}/{path.name}")
            for name, content in help_pages(ROOT):
                archive.writestr(f"{PACKAGE}/help/{name}", content)
            archive.writestr(f"{PACKAGE}/metadata.txt", metadata)
            archive.writestr(f"{PACKAGE}/tools.json", json.dumps(declared, indent=1))
        return draft.replace(folder / draft.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="The folder for the zip.")
    for key, (_, kind) in CONTACT.items():
        parser.add_argument(f"--{key}", metavar=kind, help="Required by the QGIS plugin repository.")
    given = vars(parser.parse_args())
    contact = {key: given[key] for key in CONTACT if given[key] is not None}
    for key, value in contact.items():
        if not re.fullmatch(CONTACT[key][0], value):
            parser.error(f"--{key} is {value!r}, which is no {CONTACT[key][1]}")
    if lacking := [f"--{key}" for key in CONTACT if key not in contact]:
        print(f"The zip installs in QGIS. To publish it, also give {', '.join(lacking)}.", file=sys.stderr)
    print(build_plugin(given["out"], contact))


if __name__ == "__main__":
    main()

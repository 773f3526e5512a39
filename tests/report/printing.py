"""Prints a report as a user would, with a real browser."""

import os
import re
import shutil
import subprocess

import pytest

_OFFLINE = (
    "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
)


def printed(report, pdf):
    """Write the PDF, and return the width and height of each page in mm."""
    if not (browser := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "Chromium is not installed. See 'make system'."
        )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    settings = ["--headless", "--disable-gpu", "--no-pdf-header-footer", *_OFFLINE.split(), *as_root]
    places = [
        f"--user-data-dir={pdf.parent / 'browser'}",
        f"--print-to-pdf={pdf}",
        report.absolute().as_uri(),
    ]
    subprocess.run([browser, *settings, *places], check=True, capture_output=True)
    boxes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf.read_bytes())
    return [tuple(round(float(points) / 72 * 25.4) for points in box) for box in boxes]

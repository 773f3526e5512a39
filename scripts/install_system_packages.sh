#!/bin/sh
# Installs what the tests need beyond Python: QGIS, GDAL's tools, a virtual screen and a browser.
set -eu
packages="qgis python3-qgis qgis-providers python3-venv gdal-bin xvfb xauth xdotool fonts-dejavu-core chromium poppler-utils"

if ! command -v apt-get >/dev/null 2>&1; then
    echo "apt is not at hand. To run the QGIS and report tests, install QGIS 3.22 or later with its"
    echo "Python bindings, Xvfb, xdotool and Chromium. Without them those tests skip (under CI they fail)."
    exit 0
fi

missing=""
for package in $packages; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=""
if [ "$(id -u)" != 0 ]; then
    if ! sudo -n true 2>/dev/null; then
        echo "To run the QGIS and report tests: sudo apt-get install$missing"
        exit 0
    fi
    as_root="sudo"
fi
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null

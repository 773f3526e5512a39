"""Drives real QGIS from the tests. The fixtures in conftest.py hand these objects out."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
ENGINE = shutil.which("geo-radar", path=Path(sys.executable).parent)
# Debian's qgis_process is a wrapper that passes options which the program refuses.
QGIS_PROCESS = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
QGIS_DESKTOP = shutil.which("qgis.bin") or shutil.which("qgis")
QGIS_PYTHON = os.environ.get("GEO_RADAR_QGIS_PYTHON", "/usr/bin/python3")
# The desktop must not fetch its news, and need not load plugins that play no part.
_SETTINGS = r"""
[PythonPlugins]
georadar=true
processing=true
db_manager=false
MetaSearch=false
grassprovider=false
sagaprovider=false
otbprovider=false

[core]
NewsFeed\httpsfeedqgisorg\disabled=true

[app]
news-feed\items\httpsfeedqgisorg\disabled=true

[qgis]
checkVersion=false

[Processing]
Configuration\GEO_RADAR_SPARE=false
"""


@dataclass(frozen=True)
class Run:
    """The outcome of one qgis_process call."""

    status: int
    outputs: dict
    log: str

    @property
    def folder(self):
        return Path(self.outputs["OUT"])

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))


class Profile:
    """A fresh QGIS profile with the plugin installed from its zip."""

    def __init__(self, home, plugin_zip, engine=ENGINE):
        self.folder = home / "profiles" / "default"
        self.plugin = self.folder / "python" / "plugins" / "georadar"
        with zipfile.ZipFile(plugin_zip) as archive:
            archive.extractall(self.plugin.parent)
        (self.folder / "QGIS").mkdir()
        for name in ("QGIS3.ini", "QGIS4.ini"):
            (self.folder / "QGIS" / name).write_text(_SETTINGS)
        self.environment = {
            **os.environ,
            "QGIS_CUSTOM_CONFIG_PATH": str(home),
            "QT_QPA_PLATFORM": "offscreen",
            "GEO_RADAR_ENGINE": str(engine or ""),
            "OPENBLAS_NUM_THREADS": "1",
            # QGIS embeds the Python that it finds first on the PATH.
            "PATH": os.pathsep.join([str(Path(QGIS_PYTHON).parent), os.environ["PATH"]]),
        }

    def command(self, tool, **parameters):
        arguments = (f"--{name.upper()}={value}" for name, value in parameters.items())
        return [QGIS_PROCESS, "run", f"georadar:{tool.replace('-', '_')}", "--json", *arguments]

    def process(self, tool, *, check=True, **parameters):
        """Run a tool in qgis_process. Parameters are the tool's option names, with ``config`` and ``out``."""
        done = _run(self.command(tool, **parameters), self.environment)
        log = done.stdout + done.stderr
        assert done.returncode == 0 or not check, log
        outputs = json.loads(done.stdout)["results"] if done.returncode == 0 else {}
        return Run(done.returncode, outputs, log)

    def render(self, folder, picture):
        """Draw a result folder as QGIS shows it, with legend and scale bar, and return the PNG's path."""
        done = _run([QGIS_PYTHON, ROOT / "scripts" / "render_map.py", folder, picture], self.environment)
        assert done.returncode == 0, done.stderr
        return Path(picture)


class Session:
    """The QGIS desktop on a virtual screen, which calls the functions of the modules in inside/."""

    def __init__(self, profile):
        self._profile, self._log = profile, profile.folder / "session.log"
        self._start()

    def _start(self):
        inside = Path(__file__).parent / "inside"
        with self._log.open("w") as log:
            screen = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1400x900x24"]
            self._screen = subprocess.Popen(screen, stdout=subprocess.PIPE, stderr=log, text=True)
            shown = {"DISPLAY": f":{self._screen.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
            self._process = subprocess.Popen(
                [QGIS_DESKTOP, "--nologo", "--noversioncheck", "--code", inside / "serve.py"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**self._profile.environment, **shown, "PYTHONPATH": str(inside)},
                text=True,
            )

    def __call__(self, function, **arguments):
        """Call ``module.function`` with an empty project. Arguments and the result travel as JSON."""
        if self._process.poll() is not None:  # one test's crash must not fail the rest
            self.close()
            self._start()
        print(json.dumps([function, arguments], default=str), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line, f"QGIS died (status {self._process.wait()}):\n{_crash(self._log.read_text())}"
        result, failure = json.loads(line)
        if failure:  # its dialogs may still be open, and would take the next test's clicks
            self.quit()
        assert not failure, failure
        return result

    def quit(self):
        """The next call gets a fresh QGIS."""
        self._process.kill()
        self._process.wait()

    def close(self):
        self._process.terminate()
        self._process.communicate()
        self._screen.terminate()
        self._screen.communicate()


def _crash(log):
    """Return the end of the log, and then the innermost frames, which gdb's variables would bury."""
    lines = [line[:200] for line in log.splitlines() if not line.startswith((" " * 8, "No "))]
    frames = [line for line in lines if line.startswith("#")]
    return "\n".join([*[line for line in lines if line not in frames][-25:], *frames[:30]])


def _run(command, environment):
    return subprocess.run(command, env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL)

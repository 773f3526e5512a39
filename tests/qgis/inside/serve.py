"""Runs in the QGIS desktop, and calls the functions that stdin names."""

import faulthandler
import json
import os
import sys
import traceback
from importlib import import_module

from processing.gui.ResultsDock import ResultsDock
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog
from qgis.utils import iface

PATIENCE_S = int(os.environ.get("GEO_RADAR_QGIS_PATIENCE_S", 400))


def serve():
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    faulthandler.enable()  # a crash then shows the step that was under way
    failures = []
    sys.excepthook = lambda *error: failures.append("".join(traceback.format_exception(*error)))
    iface.mapCanvas().setRenderFlag(False)
    for line in sys.stdin:
        name, arguments = json.loads(line)
        module, function = name.split(".")
        result = None
        faulthandler.dump_traceback_later(PATIENCE_S, exit=True)  # a dialog may wait for ever
        try:
            iface.newProject(False)
            for viewer in iface.mainWindow().findChildren(ResultsDock):
                viewer.hide()  # beside the panel, it would stretch the window
            for window in QApplication.topLevelWidgets():
                if isinstance(window, QDialog):
                    window.hide()  # an earlier test's would take this one's clicks
            iface.mainWindow().setGeometry(0, 0, 1400, 900)
            result = getattr(import_module(module), function)(**arguments)
        except Exception:
            failures.append(traceback.format_exc())
        print(json.dumps([result, "\n".join(failures)], default=str), file=replies, flush=True)
        failures.clear()
        faulthandler.cancel_dump_traceback_later()
    os._exit(0)


QTimer.singleShot(0, serve)

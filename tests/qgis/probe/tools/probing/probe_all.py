import os
import time

from geo_radar.errors import InputError
from geo_radar.gis.results.result import Result


def run(options, job):
    status = "done"
    job.progress.report(0.5, f"Process {os.getpid()}")
    if options.act == "ask":
        question = {"text": "Which route?", "choices": {"A": "Short", "B": "Safe"}}
        status = job.ask(question) + job.ask(question)
    elif options.act in ("stop", "keep-best"):
        job.progress.stop.wait()
        status = "feasible"
        if options.act == "stop":
            job.progress.check()
        for page in range(options.count):
            time.sleep(0.1)
            job.progress.report(0.9, f"Page {page}")
    elif options.act == "write-slowly":
        job.progress.stop.wait()
        job.progress.report(0.9, "Writing up")
        time.sleep(600)
    elif options.act == "hang":
        time.sleep(600)
    elif options.act == "crash":
        os.write(2, b"Segmentation fault\n")
        os._exit(139)
    elif options.act == "refuse":
        raise InputError("The site <b>Ähtäri</b> is off the DEM. Move it.")
    print("A library's chatter")
    job.progress.warn("Mind the gap.")
    summary = {"headline": "Probed.", "status": status, "quality": 0.75}
    summary["given"] = {name: options.resolved()[name] for name in options.model_fields_set}
    return Result(summary, _attachments={"report.html": "<p>Probed.</p>"})

"""Loaded by the child processes of the servers under test, to go wrong on purpose and to keep a ledger.

A source's name says what happens when one of its segments is coded:
    crash…   a segmentation fault
    hang…    nothing more, not even progress
    gated…   it waits for as long as the gate is shut
    held…    the same, once two segments are in the ledger
A preview of three frames waits while the gate `previews` is shut.
With PRETEND_GPU set, the CPU stands in for the cuda back end.
"""

import json
import os
import resource
import signal
import sys
import time
import zlib
from pathlib import Path


def install(folder):
    from fgs.backends import choice as backends

    load_backend = backends.load_backend
    if os.environ.get("PRETEND_GPU"):
        backends.load_backend = lambda name: load_backend("cpu" if name == "cuda" else name)
    from fgs.hosting import stages

    code_segment = stages.code_segment

    def faulty(source, options, work, crfs, **keywords):
        name = next(Path("source").iterdir()).name
        ledger = folder / f"{name}.ledger"
        if name.startswith("crash"):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            os.kill(os.getpid(), signal.SIGSEGV)
        if name.startswith("hang"):
            signal.pause()
        while name.startswith(("held", "gated")) and (folder / f"{name}.shut").exists():
            if name.startswith("held") and (not ledger.exists() or len(ledger.read_text().splitlines()) < 2):
                break
            (folder / f"{name}.waiting-{os.getpid()}").touch()
            keywords["on_frame"]()
            time.sleep(0.2)
        result = code_segment(source, options, work, crfs, **keywords)
        entry = {"task": f"{zlib.crc32(work)} {crfs}", "worker": os.getppid(), "backend": options.backend}
        with ledger.open("a") as file:
            file.write(json.dumps(entry) + "\n")
        return result

    stages.code_segment = faulty
    from fgs.decoder import export

    write_mp4 = export.write_mp4

    def held(video, file, threads, progress):
        while video.frame_count == 3 and (folder / "previews.shut").exists():
            (folder / f"previews.waiting-{os.getpid()}").touch()
            progress(0)
            time.sleep(0.1)
        write_mp4(video, file, threads, progress)

    export.write_mp4 = held


if sys.orig_argv[-1].endswith(".child_main"):
    install(Path(os.environ["FAULTS_FOLDER"]))

"""Stands in for `makensis.exe` under Wine, and runs Debian's `makensis`, so that `build.py` needs no change.

Wine can start a Linux program but cannot wait for it, so the program leaves its status in a file.
"""

import re
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

PATIENCE_S = 3600
# This Wine runs no 32-bit program, which an installer otherwise is. LZMA would take minutes more than zlib.
FOR_THE_TRIAL = ("-DTARGET=amd64-unicode", "-XSetCompressor /FINAL zlib")


def linux(text):
    return re.sub(r"(?i)(^|=)Z:", r"\1", str(text)).replace("\\", "/")


with tempfile.TemporaryDirectory(dir=Path.cwd()) as name:
    log, status = Path(name, "log"), Path(name, "status")
    command = shlex.join(["/usr/bin/makensis", *FOR_THE_TRIAL, *map(linux, sys.argv[1:])])
    script = Path(name, "run.sh")
    script.write_bytes(
        f"cd {shlex.quote(linux(name))}; {command} >log 2>&1; echo $? >draft; mv draft status".encode()
    )
    with suppress(OSError):  # Python misses the handle of the new process.
        subprocess.Popen([r"Z:\bin\sh", linux(script)])
    deadline_s = time.monotonic() + PATIENCE_S
    while not status.exists() and time.monotonic() < deadline_s:
        time.sleep(0.5)
    print(log.read_text("utf-8"), end="")
    sys.exit(int(status.read_text("utf-8")))

"""What happens to an exception that the program did not expect."""

import platform
import traceback
from datetime import datetime

from ionodesk import __version__
from ionodesk.locations import state_dir


def fault_details(error: BaseException) -> str:
    """What a maintainer needs in order to find the fault."""
    when = datetime.now().isoformat(timespec="seconds")
    setting = f"IonoDesk {__version__}, Python {platform.python_version()}, {platform.platform()}, {when}"
    return f"{setting}\n{''.join(traceback.format_exception(error))}"


def record_fault(error: BaseException) -> str:
    """Add the details to the log, and return a plain sentence for the user."""
    if isinstance(error, MemoryError):
        return "There is not enough memory. Try fewer files or a shorter span."
    sentence = f"IonoDesk met a fault of its own ({type(error).__name__}: {error})."
    log = state_dir() / "faults.log"
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8") as file:
            file.write(fault_details(error) + "\n")
    except OSError:
        return sentence
    return f"{sentence} The details are in {log}."

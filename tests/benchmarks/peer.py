"""Times of the R package rmo, where it is installed."""

import functools
import shutil
import subprocess

_SCRIPT = """
suppressMessages(library(rmo))
run <- function() {call}
invisible(run())
cat(median(replicate(3, system.time(for (i in seq_len({repeats})) run())[[3]])) / {repeats})
"""


@functools.cache
def installed():
    command = ["Rscript", "-e", "library(rmo)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def seconds(call, repeats=1):
    """The median time of a warm R expression; NaN without rmo."""
    if not installed():
        return float("nan")
    script = _SCRIPT.format(call=call, repeats=repeats)
    return float(subprocess.run(["Rscript", "-e", script], capture_output=True, check=True).stdout)

"""Run the code of a page of the manual, and compare what it prints with what the page shows.

A `text` block straight after a `python` block is that block's output. To write the outputs of
pages anew, and the pictures that follow a block in a tutorial:

    python -m tests.pages docs/usage.md docs/tutorials/credit.md
"""

import contextlib
import io
import re
import sys
from decimal import Decimal
from pathlib import Path

import matplotlib.pyplot as plt

BLOCK = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text(?P<sampled> sampled)?\n(?P<shown>.*?)^```\n)?"
    r"(?=\n!\[[^\]]*\]\((?P<picture>[^)]+)\)|)",
    re.MULTILINE | re.DOTALL,
)
DECIMAL = re.compile(r"(-?\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+))")
# Optimisers stop at slightly different points on different processors.
SEARCH_TOLERANCE = Decimal("1e-5")
# For a `text sampled` block. Markov chains differ wholly between processors and versions of PyMC.
CHAIN_TOLERANCE = Decimal("0.1")


def outputs(page):
    """Each block of the page, with what it prints. The blocks share one namespace."""
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    plt.switch_backend("agg")
    for block in BLOCK.finditer(text):
        lines_before = "\n" * text.count("\n", 0, block.start("code"))
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(lines_before + block["code"], page, "exec"), namespace)
        yield block, "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
    plt.close("all")


def agrees(printed, shown, sampled=False):
    """Whether the words and integers are the same, and each decimal is but for its last digit."""
    ours, theirs = DECIMAL.split(printed), DECIMAL.split(shown)
    if [words.split() for words in ours[::2]] != [words.split() for words in theirs[::2]]:
        return False
    tolerance = CHAIN_TOLERANCE if sampled else SEARCH_TOLERANCE
    for a, b in zip(map(Decimal, ours[1::2]), map(Decimal, theirs[1::2]), strict=True):
        last_digit = Decimal(10) ** min(a.as_tuple().exponent, b.as_tuple().exponent)
        if abs(a - b) > max(last_digit, tolerance * abs(b)):
            return False
    return True


def rewrite(page):
    text, parts, end = page.read_text("utf-8"), [], 0
    for block, printed in outputs(page):
        parts += [text[end : block.end("code")], "```\n"]
        if printed:
            parts.append(f"\n```text{block['sampled'] or ''}\n{printed}```\n")
        if block["picture"] and page.parent.name == "tutorials":
            plt.savefig(page.parent / block["picture"], dpi=100)
        end = block.end()
    page.write_text("".join(parts) + text[end:], "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        rewrite(Path(name))

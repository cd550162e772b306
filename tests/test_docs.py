"""The manual's code prints what the manual shows, its links hold, and its examples run."""

import re
import runpy
import sys

import pytest

from tests.pages import BLOCK, agrees, outputs
from tests.support import ROOT

PAGES = {path: path.read_text("utf-8") for path in sorted((ROOT / "docs").rglob("*.md"))}
PAGES[ROOT / "README.md"] = (ROOT / "README.md").read_text("utf-8")
# What the scripts that report a known number must print.
PRINTS = {"quickstart": "retinopathy log-likelihood: -831.685642", "itraxx_calibration": "5.4%"}


def label(page):
    """CI selects the tests for PyMC 6 by the word pymc."""
    name = page.relative_to(ROOT).as_posix()
    return f"{name}, with pymc" if "import pymc" in PAGES[page] else name


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(PAGES[page])], ids=label)
def test_page_prints_what_it_shows(page):
    wrong = [
        f"shown:\n{block['shown'] or ''}printed:\n{printed}"
        for block, printed in outputs(page)
        if not agrees(printed, block["shown"] or "", sampled=bool(block["sampled"]))
    ]
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    ("printed", "sampled", "expected"),
    [
        ("rate  0.124 of 12, 3.0e-05", False, True),
        ("rate 0.125 of 12, 3.0e-05", False, False),
        ("rate 0.123 of 13, 3.0e-05", False, False),
        ("rate 0.123 of 12, 3.0e-04", False, False),
        ("rate -0.123 of 12, 3.0e-05", False, False),
        ("rate nan of 12, 3.0e-05", False, False),
        ("mean 0.123 of 12, 3.0e-05", False, False),
        ("", False, False),
        ("rate 0.130 of 12, 3.0e-05", True, True),
        ("rate 0.140 of 12, 3.0e-05", True, False),
    ],
)
def test_only_last_digits_may_differ(printed, sampled, expected):
    assert agrees(printed, "rate 0.123 of 12, 3.0e-05", sampled) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "script", sorted((ROOT / "docs/examples").glob("*.py")), ids=lambda path: path.name
)
def test_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert PRINTS.get(script.stem, "") in capsys.readouterr().out


def test_links_lead_somewhere():
    """Building the site checks the headings that they name, too."""
    broken = [
        f"{label(page)}: {target}"
        for page, text in PAGES.items()
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", BLOCK.sub("", text))
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_every_cited_work_is_in_the_bibliography():
    works = PAGES[ROOT / "docs/bibliography.md"].splitlines()
    sources = [path for folder in ("mo_dists", "plugins") for path in (ROOT / folder).rglob("*.py")]
    text = "\n".join([*PAGES.values(), *(path.read_text("utf-8") for path in sources)])
    cited = re.findall(r"\b([A-Z][a-zé]+)(?: et al\.)?\s+\(?(19[3-9]\d|20[0-3]\d)[),;:]", text)
    missing = {
        (author, year)
        for author, year in cited
        if not any(author in work and f"({year})" in work for work in works)
    }
    assert cited
    assert missing == set()

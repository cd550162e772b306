"""Every name and argument of every release stays."""

from pathlib import Path

import pytest

from tests.api.surface import surface

RELEASES = sorted(Path(__file__).with_name("released").glob("*.txt"))


def split(arguments):
    """The arguments that may be given by position, and those that need their name."""
    words = [word for word in arguments.split(", ") if word and not word.startswith("**")]
    star = next((i for i, word in enumerate(words) if word.startswith("*")), len(words))
    return words[:star], words[star + 1 :]


def still_fits(old, new):
    """Whether every call that fitted the old arguments fits the new."""
    (old_positional, old_named), (positional, named) = split(old), split(new)
    names = [word.rstrip("=") for word in positional]
    before, now = old_positional + old_named, positional + named
    return (
        names[: len(old_positional)] == [word.rstrip("=") for word in old_positional]
        and all(word in now or f"{word}=" in now for word in before)
        and all(word.endswith("=") or word in before for word in now)
        and ("**" in new or "**" not in old)
    )


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("a, b=, *, c=", True),
        ("a=, b=, c=, *, d=", True),
        ("b=, a, *, c=", False),
        ("a, b, *, c=", False),
        ("a, *, b=, c=", False),
        ("a, b=", False),
        ("a, b=, *, c=, d", False),
    ],
)
def test_the_comparison_of_arguments(new, fits):
    assert still_fits("a, b=, *, c=", new) == fits


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_and_arguments_stay(release):
    pytest.importorskip("pymc")
    today, broken = surface(), []
    for line in release.read_text("utf-8").splitlines():
        name, called, old = line.removesuffix(")").partition("(")
        if name not in today or (called and not still_fits(old, today[name] or "")):
            broken.append(f"{line} is now {today.get(name, 'gone')}")
    assert broken == []

"""No state of the kernel cache changes a result or stops a run."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from mo_dists._numerics.jit import kernel
from mo_dists.interface import fingerprint
from tests.support import ROOT

MODULES = {
    "top/__init__.py": "",
    "top/caller.py": """
from mo_dists._numerics.jit import kernel
from far import callee
from far.callee import OFFSET

@kernel
def value(x):
    return callee.scaled(x) + OFFSET
""",
    "far/__init__.py": "",
    "far/callee.py": """
from mo_dists._numerics.jit import inline
OFFSET = 100

@inline
def scaled(x):
    return 2 * x
""",
}
CALL = """
from top.caller import value
print(value(1), value(0.25), sum(value.stats.cache_misses.values()))
"""


def python(script, folder, **environment):
    inherited = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment = inherited | {"PYTHONPATH": str(ROOT)} | environment
    command = [sys.executable, "-B", "-c", script]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment)


class Project:
    """A kernel whose callee lies in another package, with a cache of its own."""

    def __init__(self, folder):
        self.folder = folder
        for name, text in MODULES.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)

    def edit(self, old, new):
        path = self.folder / "far/callee.py"
        path.write_text(path.read_text().replace(old, new))

    def run(self, prelude=""):
        """Two values, and how many signatures were compiled."""
        done = python(prelude + CALL, self.folder, NUMBA_CACHE_DIR=str(self.folder / "cache"))
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    def entries(self):
        return sorted((self.folder / "cache/mo_dists").iterdir())


@pytest.fixture
def project(tmp_path):
    made = Project(tmp_path)
    assert made.run() == "102 100.5 2"
    return made


@pytest.mark.slow
def test_a_change_in_another_package_is_noticed(project):
    assert project.run() == "102 100.5 0"
    project.edit("2 * x", "4 * x")
    assert project.run() == "104 101.0 2"
    for entry in project.entries():
        os.utime(entry, (0, 0))
    project.edit("100", "200")
    assert project.run() == "204 201.0 2"
    assert len(project.entries()) == 2  # old entries of other code are gone


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_no_old_code(project):
    project.edit("2 * x", "4 * x")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))"
    assert project.run(full) == "104 101.0 2"
    assert len(project.entries()) == 2  # and no draft
    assert project.run() == "104 101.0 2"


@pytest.mark.slow
def test_damaged_entries_are_compiled_again(project):
    first, second = project.entries()
    one, other = first.read_bytes(), second.read_bytes()
    swapped, torn = (other, one), (one[: len(one) // 2], b"")
    for contents in (swapped, torn):
        first.write_bytes(contents[0])
        second.write_bytes(contents[1])
        assert project.run() == "102 100.5 2"
    first.unlink()
    first.mkdir()  # which even root can neither read nor replace
    assert project.run() == "102 100.5 1"


WRITE_TOGETHER = """
import os, pathlib, time
from top.caller import value

def together(draft, path, replace=os.replace):
    pathlib.Path(f"{os.getpid()}.ready").touch()
    for _ in range(6000):
        if len(list(pathlib.Path().glob("*.ready"))) == 2:
            return replace(draft, path)
        time.sleep(0.01)
    raise TimeoutError

os.replace = together
"""


@pytest.mark.slow
def test_two_writers_of_one_kernel(tmp_path):
    """Each saves another signature first, at the same moment, and then that of the other."""
    project = Project(tmp_path)
    with ThreadPoolExecutor(2) as pool:
        printed = list(pool.map(project.run, [f"{WRITE_TOGETHER}value({x})" for x in (1, 0.5)]))
    assert all(line.startswith("102 100.5") for line in printed)
    assert len(list(tmp_path.glob("*.ready"))) == len(project.entries()) == 2
    assert project.run() == "102 100.5 0"


@pytest.mark.slow
def test_the_package_runs_from_a_zip(tmp_path):
    archive = shutil.make_archive(tmp_path / "library", "zip", ROOT, "mo_dists")
    script = """
from mo_dists import hazards, interface
print(interface.fingerprint(interface.exchangeable_form(2).logpdf), hazards.Weibull(2, 3)(2))
"""
    home = str(tmp_path)
    zipped = python(script, tmp_path, PYTHONPATH=archive, HOME=home, XDG_CACHE_HOME=home)
    assert zipped.stdout.split()[1] == "12.0", zipped.stderr
    assert zipped.stdout == python(script, tmp_path).stdout


def test_without_a_compiler_the_import_says_so(tmp_path):
    done = python("import mo_dists", tmp_path, NUMBA_DISABLE_JIT="1")
    assert "ImportError: mo_dists cannot run with NUMBA_DISABLE_JIT" in done.stderr


def test_closures_of_one_function_differ():
    def adding(amount):
        return kernel(lambda x: x + amount)

    assert fingerprint(adding(1)) == fingerprint(adding(1)) != fingerprint(adding(1.0))

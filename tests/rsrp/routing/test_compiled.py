"""The cache of compiled loops survives damaged files, and the command says when it can save nothing."""

import os
import subprocess
import sys

import pytest

from tests.running import ROOT

LOOP = """
from shared.compiled.decorators import kernel
from rsrp.routing.compiled.loading import compile_loops

@kernel
def twice(number):
    return 2 * number

print(twice(21), "cached" if twice.stats.cache_hits else "compiled", compile_loops(()))
"""


def run(folder, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, check=False)


def zeroed_in_the_middle(content):
    return content[:300] + bytes(1000) + content[1300:]


@pytest.mark.parametrize(("suffix", "damage"), [("nbi", lambda _: b""), ("nbc", zeroed_in_the_middle)])
def test_a_damaged_file_is_built_again_with_one_line_in_the_log(tmp_path, suffix, damage):
    (script := tmp_path / "loop.py").write_text(LOOP)
    run(tmp_path / "cache", script)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    mending, mended = (run(tmp_path / "cache", script) for _ in range(2))
    assert mending.stderr == f"the compiled code in {path} is damaged, so it is being built again\n"
    assert (mending.stdout, mended.stdout, mended.stderr) == ("42 compiled True\n", "42 cached True\n", "")


def test_the_command_fails_if_it_cannot_write_to_the_folder_that_it_is_given(tmp_path):
    (tmp_path / "file").touch()
    done = run(tmp_path / "file" / "cache", "-m", "rsrp.routing.compiled", "propagation")
    assert done.returncode == 1
    assert done.stderr.endswith(f"NUMBA_CACHE_DIR is {tmp_path / 'file' / 'cache'}, which cannot be written to\n")

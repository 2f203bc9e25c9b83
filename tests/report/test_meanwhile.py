import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks only on Linux")

# In a process of its own, since pytest's has threads.
PROGRAM = """
import os, time
from kronspec.report.meanwhile import meanwhile

here = os.getpid()
with meanwhile(os.getpid, fork=True) as result:
    assert result() != here
with meanwhile(lambda: os.getpid() == here or os._exit(9), fork=True) as result:
    assert result() is True
with meanwhile(lambda: time.sleep(3600), fork=True):
    pass
with meanwhile(lambda: open("nowhere/file", "w"), fork=True) as result:
    result()
"""


def test_work_is_done_elsewhere_or_again_here_and_its_error_is_raised_once(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stderr.count("Traceback") == 1
    assert done.stderr.splitlines()[-1].startswith("FileNotFoundError")

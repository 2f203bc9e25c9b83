"""The installed command, in a process of its own: a library may fail only as Python exits."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

INPUTS = Path(__file__).parents[1] / "reading/inputs"
COMMAND = "import sys; from kronspec.cli import program; sys.exit(program())"
FILES = (
    "matlab/version_7_3.mat matlab/T_is_length.mat r/berlin.rds netcdf/qc_flags.nc "
    "stata-spss/td_left.dta stata-spss/moyr.sav eeg/rec.edf"
)


@pytest.mark.parametrize("name", [*FILES.split(), "a.csv", "a.xlsx", "a.parquet", "a.npz"])
def test_a_file_of_each_format_ends_with_status_0(tmp_path, name):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"])
    writers = {"a.csv": table.to_csv, "a.xlsx": table.to_excel, "a.parquet": table.to_parquet}
    writers["a.npz"] = lambda path: np.savez(path, table)
    path = INPUTS / name
    if name in writers:
        writers[name](path := tmp_path / name)
    words = [sys.executable, "-c", COMMAND, "fit", path, "--out", tmp_path / "out"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out/edges.csv").exists()

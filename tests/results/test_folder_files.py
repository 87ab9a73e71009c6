import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from nwpfd.errors import InputError, MachineError
from nwpfd.results.checkpoint import Checkpoint, UnusableCheckpoint, read_checkpoint, write_checkpoint
from nwpfd.results.folder import label
from nwpfd.results.lock import locked
from nwpfd.results.table import read_table, write_table

HERE = Path()
HOLD = """
import pathlib, sys
from nwpfd.results.lock import locked
with locked(pathlib.Path("run")):
    print(flush=True)
    sys.stdin.read()
"""


def test_a_live_process_holds_a_folder_and_a_dead_one_does_not():
    with subprocess.Popen([sys.executable, "-c", HOLD], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="in use"), locked(Path("run")):
            pass
        holder.kill()
    with locked(Path("run")):
        pass
    assert not list(Path("run").iterdir())


def test_a_failed_checkpoint_leaves_the_last_one(monkeypatch):
    def fail(*arguments, **options):
        raise OSError(28, "No space left on device")

    write_checkpoint(HERE, Checkpoint("a", 3_000_000_000, 5, 2, 0, {"u": np.arange(3.0)}), durable=True)
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(MachineError, match="No space"):
        write_checkpoint(HERE, Checkpoint("a", 7, 5, 2, 0, {"u": np.ones(3)}), durable=False)
    saved = read_checkpoint(HERE)
    assert (saved.step, list(saved.state["u"])) == (3_000_000_000, [0, 1, 2])
    assert [path.name for path in HERE.iterdir()] == ["checkpoint.npz"]


@pytest.mark.parametrize("damage", [lambda b: b[:-40], lambda b: b[:4000] + b"\1" + b[4001:], lambda b: b""])
def test_damage_to_a_checkpoint_is_noticed(damage):
    write_checkpoint(HERE, Checkpoint("a", 1, 0, 1, 0, {"u": np.zeros(1000)}), durable=False)
    Path("checkpoint.npz").write_bytes(damage(Path("checkpoint.npz").read_bytes()))
    with pytest.raises(UnusableCheckpoint, match="damaged"):
        read_checkpoint(HERE)


def test_labels_are_safe_and_distinct_even_where_case_is_ignored():
    settings = ["a=x*2", "a=x/2", "a=x-2", "a=X-2", "a=../../b", "a=" + "9" * 300, "a=" + "9" * 301, "a=1.", "a=1"]
    labels = [label([setting]) for setting in settings]
    assert len({name.lower() for name in labels}) == len(settings)
    assert all(len(name) < 100 and Path(name).name == name for name in labels)
    assert label(["scheme=ftcs", "time.dt=0.01"]) == "scheme=ftcs,time.dt=0.01"


def test_text_in_the_table_stays_text_and_numbers_stay_numbers():
    texts = ["=1+1", "-sin(x)", "@a", "'quoted'", "-1e-3", 'a,"b"\nc']
    write_table(HERE, ["initial"], [{"initial": text} for text in texts])
    with Path("summary.csv").open(newline="") as file:
        cells = [row["initial"] for row in csv.DictReader(file)]
    assert cells == ["'=1+1", "'-sin(x)", "'@a", "''quoted'", "-1e-3", 'a,"b"\nc']
    table = read_table(HERE)
    assert table.keys == ("initial",) and [row["initial"] for row in table.rows] == texts

"""`restore` on folders."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import soundfile
from click.testing import CliRunner

from spade_core.cli import commands


@pytest.fixture(autouse=True)
def _takes(tmp_path, monkeypatch, clipped_wav, clean_wav):
    monkeypatch.chdir(tmp_path)
    Path("in/day 2").mkdir(parents=True)
    for name in ("in/=a.wav", "in/day 2/b.wav", "in/.hidden.wav"):
        shutil.copy(clipped_wav, name)
    shutil.copy(clean_wav, "in/clean.wav")
    Path("in/notes.txt").write_text("Scene 12")


def restore(*arguments):
    call = ["restore", "--preset", "fast", "--json", *arguments]
    result = CliRunner().invoke(commands, call, catch_exceptions=False)
    return result, {Path(one["file"]).name: one["state"] for one in json.loads(result.stdout)}


def outputs(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("[!.]*.*"))


def test_a_folder_is_repaired_in_depth_past_a_bad_file():
    Path("in/broken.wav").write_text("RIFF")
    result, _ = restore("in", "-o", "out", "--report", "report.csv")
    assert (result.exit_code, result.stderr.count("Error")) == (1, 1)
    assert outputs("out") == ["=a.wav", "day 2/b.wav"]
    with open("report.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    states = ["repaired", "failed", "not clipped", "not audio", "repaired"]
    assert [row["state"] for row in rows] == states
    assert float(rows[0]["gain_db"]) == pytest.approx(-4.2, abs=0.3)


def test_running_again_goes_on_where_it_stopped_even_inside_the_input():
    restore("in", "-o", "in/out")
    before = Path("in/out/=a.wav").stat().st_mtime_ns
    Path("in/out/day 2/b.wav").unlink()
    with open("in/out/.spade-batch.jsonl", "a") as journal:
        journal.write('\n{"version": 1, "sou')
    for b in ("repaired", "done before"):
        result, states = restore("in", "-o", "in/out")
        assert result.exit_code == 0
        assert states == {"=a.wav": "done before", "b.wav": b, "clean.wav": "not clipped"}
    assert Path("in/out/=a.wav").stat().st_mtime_ns == before


def test_other_settings_are_not_taken_for_done():
    restore("in", "-o", "out")
    result, _ = restore("in", "-o", "out", "--max-rise", "2")
    assert (result.exit_code, result.stderr.count("exists")) == (1, 2)
    assert restore("in", "-o", "out", "--max-rise", "2", "--overwrite")[1]["b.wav"] == "repaired"


def test_two_inputs_never_share_an_output_even_in_different_runs():
    samples, rate = soundfile.read("in/=a.wav")
    soundfile.write("in/b.caf", samples, rate)
    restore("in/b.caf", "-o", "out/")
    shutil.copy("in/=a.wav", "in/B.wav")
    result, states = restore("in/day 2/b.wav", "in/B.wav", "in/b.caf", "in/b.caf", "-o", "out")
    assert (result.exit_code, states["b.caf"]) == (0, "done before")
    assert outputs("out") == ["B-2.wav", "b-wav.wav", "b.wav"]


def test_one_input_is_never_overwritten_by_the_repair_of_another():
    samples, rate = soundfile.read("in/=a.wav")
    soundfile.write("in/clean.caf", samples, rate)
    before = Path("in/clean.wav").read_bytes()
    restore("in/clean.caf", "in/clean.wav", "-o", "in", "--overwrite")
    assert Path("in/clean.wav").read_bytes() == before
    assert Path("in/clean-caf.wav").exists()


def test_a_lossy_input_is_saved_losslessly_unless_asked():
    restore("in/=a.wav", "-o", "lossy/", "--format", "mp3")
    restore("lossy", "-o", "out", "--upper", "0.5")
    assert (outputs("lossy"), outputs("out")) == (["=a.mp3"], ["=a.flac"])

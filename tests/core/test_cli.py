import csv
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from signals import RATE, chord, syllables

from spade_core import declip
from spade_core.cli import commands
from spade_core.samples.metrics import delta_sdr, level_for_sdr
from spade_core.settings.parameters import PARAMETERS

# ViSQOL compiles for many seconds in each process that uses it.
PLAIN_BENCH = "bench", "--perceptual", "none", "--no-adeclip"


@pytest.fixture(autouse=True)
def _work_in_the_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)


def test_restore_fits_the_peaks_and_says_by_how_much(clipped_wav):
    result = run("restore", clipped_wav, "-o", "out.flac", "--json")
    (report,) = json.loads(result.stdout)
    restored, rate = soundfile.read("out.flac")
    assert (result.exit_code, rate, report["output"]) == (0, RATE, "out.flac")
    assert np.abs(restored).max() == pytest.approx(1, abs=1e-4)
    assert report["gain_db"] == pytest.approx(-20 * np.log10(1.8 * 0.9), abs=0.5)
    clean, clipped = 1.8 * chord(2, channels=2), soundfile.read(clipped_wav)[0]
    unscaled = restored / 10 ** (report["gain_db"] / 20)
    assert np.std(unscaled - clean) < np.std(clipped - clean) / 4


def test_restore_passes_levels_and_parameters_to_the_library(clipped_wav):
    flags = "--method s-spade --preset fast --upper -6dB --lower -0.6 --block-ms 64 --s 2 --jobs 1"
    result = run("restore", clipped_wav, "-o", "out.wav", "--level", "keep", *flags.split())
    clipped, _ = soundfile.read(clipped_wav, dtype="float32")
    expected = declip(
        clipped, RATE, method="s-spade", preset="fast", upper="-6dB", lower=-0.6, block_ms=64, s=2
    )
    assert "Clipped at -6.0 dB to -4.4 dB" in result.stdout
    np.testing.assert_array_equal(soundfile.read("out.wav", dtype="float32")[0], expected)


def test_a_healthy_file_is_reported_and_comes_out_unchanged(clean_wav):
    result = run("restore", clean_wav, "-o", "out.wav")
    assert (result.exit_code, "No clipping found" in result.stdout) == (0, True)
    np.testing.assert_array_equal(soundfile.read("out.wav")[0], soundfile.read(clean_wav)[0])


def test_a_bad_file_does_not_stop_the_rest(clipped_wav, clean_wav):
    result = run("restore", clean_wav, "missing.wav", clipped_wav, "-o", "new/folder")
    assert result.exit_code == 1
    assert result.stderr == "Error: missing.wav does not exist. Check its name and folder.\n"
    assert sorted(os.listdir("new/folder")) == [".spade-batch.jsonl", "clipped.wav"]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_not_overwritten_unasked(clipped_wav, link):
    before = clipped_wav.read_bytes()
    if link:
        link(clipped_wav, "link.wav")
    result = run("restore", clipped_wav, "-o", "link.wav" if link else ".")
    assert (result.exit_code, "is the input itself" in result.stderr) == (1, True)
    assert clipped_wav.read_bytes() == before


def test_overwrite_replaces_a_file(clipped_wav, clean_wav):
    assert "exists" in run("restore", clipped_wav, "-o", clean_wav).stderr
    assert soundfile.info(clean_wav).duration == 1
    assert run("restore", clipped_wav, "-o", clean_wav, "--overwrite").exit_code == 0
    assert soundfile.info(clean_wav).duration == 2


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (
            "-o out.wav --method a-spade --overlap 100",
            2,
            "overlap cannot be '100'. Give a number from 25 to 95 %",
        ),
        ("-o out.wav --method magic", 2, "'magic' is not one of"),
        ("-o out.wav --upper 0", 2, "upper level cannot be '0'"),
        ("-o out.xyz", 2, "end its name in one of .wav"),
        ("-o out.flac --level keep", 2, "FLAC holds no peak"),
        ("other.wav -o out.wav", 2, "Give a folder"),
        ("-o out.mp3 --bits 24", 2, "cannot have 24 bits"),
        ("-o out.wav --report clipped.wav", 2, "end its name in .csv"),
        ("", 2, "Missing option"),
        ("-o out.wav --upper 1e-9 --lower 1e-9", 1, "clipped.wav: The levels leave no reliable"),
        ("-o nowhere/out.wav", 1, "the folder nowhere does not exist"),
        ("-o clipped.wav/out/", 1, "cannot be made"),
    ],
)
def test_a_bad_call_gets_one_message_and_no_output(clipped_wav, arguments, status, message):
    result = run("restore", "clipped.wav", *arguments.split())
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr
    assert result.stderr.count("Error") == 1
    assert os.listdir() == ["clipped.wav"]


def test_every_parameter_is_a_flag():
    help_text = run("restore", "--help").stdout
    assert all(f"--{name.replace('_', '-')} " in help_text for name in PARAMETERS)


def test_detect_as_a_real_process(clipped_wav, clean_wav):
    command = [sys.executable, "-m", "spade_core", "detect", "clipped.wav", "clean.wav", "--json"]
    samples, _ = soundfile.read(clipped_wav, dtype="int16")
    counts = np.isin(samples, (-32768, 32767)).sum(axis=0)
    reports = json.loads(subprocess.check_output(command))
    assert [len(report.pop("passages")) for report in reports] == [1, 0]
    assert [(one.pop("track"), one.pop("other_tracks")) for one in reports] == [(1, [])] * 2
    assert reports == [
        {
            "file": "clipped.wav",
            "rate": RATE,
            "frames": 2 * RATE,
            "summary": "Clipped at 0.0 dB. 11.6 % of samples, in 1 passage.",
            "channels": [
                {"upper": 32767 / 32768, "lower": -1, "clipped_samples": count, "kind": "hard"}
                for count in counts
            ],
        },
        {
            "file": "clean.wav",
            "rate": RATE,
            "frames": RATE,
            "summary": "No clipping found.",
            "channels": 2 * [{"upper": None, "lower": None, "clipped_samples": 0, "kind": "none"}],
        },
    ]


def test_detect_in_words(clipped_wav, clean_wav):
    lines = run("detect", "clean.wav", "clipped.wav").stdout.splitlines()
    assert lines[0] == "clean.wav: No clipping found."
    assert lines[1].startswith("clipped.wav: Clipped at 0.0 dB.")
    assert lines[2].startswith("  channel 1: upper 0.99997 (0.0 dB), lower -1 (0.0 dB), ")


def test_bench_scores_each_file_and_level_and_takes_means(clean_wav):
    soundfile.write("other.wav", chord(seed=1), RATE)
    report = json.loads(
        run(*PLAIN_BENCH, clean_wav, "other.wav", "--sdr", "10,20", "--json").stdout
    )
    gains = np.reshape([result["delta_sdr"] for result in report["results"]], (2, 2))

    clean, _ = soundfile.read(clean_wav, dtype="float32")
    clipped = np.clip(clean, -level_for_sdr(clean, 20), level_for_sdr(clean, 20))
    assert gains[0, 1] == pytest.approx(delta_sdr(clean, clipped, declip(clipped, RATE)))
    assert {mean["input_sdr"]: mean["delta_sdr"] for mean in report["means"]} == pytest.approx(
        {10: gains[:, 0].mean(), 20: gains[:, 1].mean(), None: gains.mean()}
    )


def test_bench_prints_a_table_or_csv_in_which_names_stay_text(clean_wav):
    shutil.copy(clean_wav, "=SUM(1,2).wav")
    arguments = *PLAIN_BENCH, "=SUM(1,2).wav", "--sdr", "15", "--preset", "fast"
    rows = list(csv.DictReader(run(*arguments, "--csv").stdout.splitlines()))
    assert [row["file"] for row in rows] == ["'=SUM(1,2).wav", "mean", "mean"]
    gain = f"{float(rows[0]['delta_sdr']):.2f}"
    assert run(*arguments).stdout.splitlines()[1].split()[:3] == ["=SUM(1,2).wav", "15", gain]


def test_bench_refuses_silence_and_a_bad_level():
    soundfile.write("silence.wav", np.zeros(99), RATE)
    assert "silence.wav: The signal is silent" in run("bench", "silence.wav").stderr
    assert run("bench", "silence.wav", "--sdr", "0").exit_code == 2


def test_bench_scores_perception_and_the_peer():
    pytest.importorskip("visqol")
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    soundfile.write("voice.wav", syllables(3, rate=16_000), 16_000)
    (score,) = json.loads(run("bench", "voice.wav", "--sdr", "10", "--json").stdout)["results"]
    assert 1 < score["visqol_clipped"] < score["visqol"] <= 5
    assert 1 < score["adeclip_delta_sdr"] < score["delta_sdr"]


def test_bench_does_without_the_extras_unless_they_are_asked_for(clean_wav, monkeypatch):
    for extra in ("perceptual", "adeclip"):
        monkeypatch.setattr(f"spade_core.bench.{extra}.is_installed", lambda: False)
    result = run("bench", clean_wav, "--sdr", "20")
    assert "[perceptual]" in result.stderr
    assert result.stdout.splitlines()[0].endswith("CPU (s)")
    assert run("bench", clean_wav, "--adeclip").exit_code == 2
    assert run("bench", clean_wav, "--perceptual", "music").exit_code == 2


def test_restore_says_what_auto_chose_and_what_to_expect(clipped_wav):
    summary = run("restore", clipped_wav, "-o", "out.wav").stdout
    assert " dB or more. Auto chose low-rank" in summary

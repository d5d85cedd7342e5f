"""How the kernels are compiled, kept and called."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest

from spade_core import Cancelled, kernels
from spade_core.kernels import LANES, keeping
from spade_core.kernels.linking import MachineCode, Parameter, Signature

CODE = MachineCode(bytes(range(256)), [Signature("a", "b", "c", [Parameter("int64", 2)], True)])
PROBE = """
from .declaring import Flag, Float, Index, Indices3, kernel
from .size import SIZE

@kernel
def probe(flag: Flag, scale: Float, step: Index, table: Indices3) -> float:
    total = 0.0
    for i in range(0, len(table), step):
        total += table[i, 1, 2]
    {}
    return scale * total + SIZE * flag
"""
CALL = """
import sys, numpy
from spade_core import kernels
kernels._MODULES = ("probe",)
print(kernels.probe.probe(True, 0.5, {}, numpy.arange(24).reshape(3, 2, 4)), "numba" in sys.modules)
"""
# A whole detection would take minutes in plain Python.
SMALLEST_WORK = """
import numpy
from spade_core.detection.clipping import ChannelClipping, Clipping
from spade_core.detection.locating import marker
from spade_core.detection.locating.network import WIDEBAND
from spade_core.detection.undoing import low_passes
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.settings.methods import make_settings

tone = numpy.sin(numpy.arange(600) / 8).clip(-0.7, 0.7)
tops = ChannelClipping(0.7, -0.7, numpy.flatnonzero(abs(tone) == 0.7))
damaged = Damaged(tone[:, None], 8000, Clipping(600, (tops,)))
patch, _ = repair(damaged, make_settings(method="learned", preset="fast"))
chances, at = WIDEBAND.look(tone[:512])[0][0], numpy.flatnonzero(tone[:50] == 0.7)
hints = marker.sample_hints(tone[:512] / 0.7, chances, at, numpy.ones(len(at)), chances[at])
steady = numpy.ones((1, low_passes.TAPS + 8))
print(patch.values[0].max(), chances.max(), marker.judged(numpy.zeros(7, "f"), hints).max())
print(low_passes.through_low_passes(steady).min(), low_passes.through_their_sum(0.1, steady).min())
"""


def python(program, **options):
    return subprocess.check_output([sys.executable, "-B", "-c", program], text=True, **options)


@pytest.fixture
def installation(tmp_path, monkeypatch):
    """A copy of the package, with one small kernel."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    shutil.copytree(
        Path(kernels.__file__).parents[1],
        tmp_path / "spade_core",
        ignore=shutil.ignore_patterns("*.kernels"),
    )
    monkeypatch.chdir(tmp_path)
    loops = tmp_path / "spade_core/kernels/loops"
    (loops / "probe.py").write_text(PROBE.format(""))
    (loops / "size.py").write_text("SIZE = 100")
    return loops


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_kernel_is_compiled_once_and_again_after_any_file_is_updated(installation):
    assert python(CALL.format(2)).split() == ["114.0", "True"]
    assert python(CALL.format(2)).split() == ["114.0", "False"]
    (installation / "size.py").write_text("SIZE = 200")
    assert python(CALL.format(2)).split() == ["214.0", "True"]
    assert len(list(installation.parent.rglob("*.kernels"))) == 1


def test_an_error_in_a_kernel_is_raised(installation):
    with pytest.raises(subprocess.CalledProcessError) as failure:
        python(CALL.format(0), stderr=subprocess.PIPE)
    assert "ValueError: probe was given" in failure.value.stderr


def test_code_that_needs_numba_still_runs_and_is_not_kept(installation):
    (installation / "probe.py").write_text(PROBE.format("print(step)"))
    assert python(CALL.format(2)).split() == ["2", "114.0", "True"]
    assert not list(installation.parent.rglob("*.kernels"))


def test_kernels_still_run_where_numba_has_changed_inside(installation):
    changed = "from spade_core.kernels import compiling\n"
    changed += "compiling.cgutils = object()\n"
    assert python(changed + CALL.format(2)).split() == ["114.0", "True"]
    assert not list(installation.parent.rglob("*.kernels"))


def test_a_kept_file_with_any_damage_is_passed_over(cache):
    keeping.keep(CODE)
    (path,) = cache.iterdir()
    whole = path.read_bytes()
    assert keeping.kept() == CODE
    for place in range(len(whole)):
        path.write_bytes(whole[:place])
        assert keeping.kept() is None
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        assert keeping.kept() is None


def test_processors_that_share_a_folder_keep_their_own_code(cache, monkeypatch):
    keeping.keep(CODE)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(keeping, "processor", lambda: ("x86_64", "older", "-avx"))
        assert keeping.kept() is None
        keeping.keep(CODE._replace(object_file=b"older"))
    assert keeping.kept() == CODE


def test_the_users_folder_takes_the_code_where_the_programs_cannot(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(keeping, "_PACKAGE", tmp_path)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "user")
    for name in ("__pycache__", "user"):
        (tmp_path / name).write_text("in the way")
    keeping.keep(CODE)
    assert keeping.kept() is None
    (tmp_path / "user").unlink()
    keeping.keep(CODE)
    assert keeping.kept() == CODE


@pytest.mark.parametrize(
    "spoil",
    [
        lambda array: array.astype(float),
        lambda array: array.astype(">f4"),
        lambda array: array[0],
        lambda array: array[:, :, ::2],
        lambda array: np.broadcast_to(array, array.shape),
        np.ndarray.tolist,
    ],
)
def test_a_kernel_refuses_an_array_that_it_would_misread(spoil):
    spectra = np.full((1, 1, 4, 2, LANES), 3, np.float32)
    powers = np.zeros((1, 1, 4, LANES), np.float32)
    with pytest.raises(TypeError, match="Argument 2 of powers"):
        kernels.fourier.powers(spectra, spoil(powers))
    kernels.fourier.powers(spectra, powers)
    assert (powers == 18).all()


@pytest.mark.lengthy
def test_the_kernels_also_run_as_plain_python():
    plain, compiled = (
        np.array(python(SMALLEST_WORK, env=os.environ | switch).split(), float)
        for switch in ({"NUMBA_DISABLE_JIT": "1"}, {})
    )
    assert compiled.min() > 0.9
    assert plain == pytest.approx(compiled, abs=1e-3)


def test_the_wait_for_the_compiler_can_be_cancelled(monkeypatch):
    def checkpoint():
        raise Cancelled

    monkeypatch.setattr(kernels, "load", Future)
    with pytest.raises(Cancelled):
        kernels.wait_until_loaded(checkpoint)


def test_neither_program_starts_with_the_compiler():
    modules = python("import sys, spade_core.cli, spade_gui.app; print(*sys.modules)").split()
    assert "spade_core.kernels" in modules
    assert not {"numba", "llvmlite"} & set(modules)


def test_a_repair_with_kept_kernels_does_without_numba():
    program = (
        "import sys, numpy, spade_core; tone = numpy.sin(numpy.arange(8000) / 20);"
        "print(spade_core.declip(tone.clip(-0.7, 0.7), 8000)[2000:6000].max(), *sys.modules)"
    )
    kernels.load().result()
    peak, *modules = python(program).split()
    assert float(peak) == pytest.approx(1, abs=0.02)
    assert "numba" not in modules

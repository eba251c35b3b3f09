import contextlib
import signal
from types import SimpleNamespace

import numpy as np
import pytest

from reefstan.errors import DataError
from reefstan.tempering import Tempering, sample, sampler
from reefstan.tempering.checkpoint import read_checkpoint

SETTINGS = {"rungs": 3, "warmup": 450, "draws": 90, "thin": 7}


@pytest.fixture
def run(target):
    def run(path=None, data=target.two_modes, **settings):
        return target.run(data, [5, 5], options={"checkpoint": path}, **SETTINGS | settings)

    return run


def assert_same(first, second):
    for name in ("draws", "log_likelihood", "betas", "acceptance", "swap_rate", "round_trips"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))


@pytest.mark.parametrize("stop_after", [300, 1400])
def test_resuming_after_ctrl_c_gives_the_draws_of_an_unbroken_run(
    run, tmp_path, monkeypatch, stop_after
):
    path, shown = tmp_path / "run.npz", []

    def update(count):
        shown.append(count)
        if sum(shown) >= stop_after:
            signal.default_int_handler(signal.SIGINT, None)

    with monkeypatch.context() as patch:
        bar = contextlib.nullcontext(SimpleNamespace(update=update))
        patch.setattr(sampler, "progress_bar", lambda *_: bar)
        patch.setattr(sampler, "TURN_SECONDS", 0.0)
        with pytest.raises(KeyboardInterrupt) as stopped:
            run(path)
    assert "again to resume" in stopped.value.__notes__[0]
    assert all(0 < saved.iteration < 1080 for saved in read_checkpoint(path).runs)
    assert_same(run(path), run())


def test_a_finished_run_can_be_lengthened_and_remembers_its_seed(run, tmp_path):
    first = run(tmp_path / "run.npz", seed=None)
    longer = run(tmp_path / "run.npz", seed=None, draws=150)
    assert_same(longer, run(seed=first.settings.seed, draws=150))


def test_a_checkpoint_of_another_run_is_refused_and_kept(run, target, tmp_path):
    path = tmp_path / "run.npz"
    run(path)
    before = path.read_bytes()
    with pytest.raises(DataError, match=r"thin=7 \(now 3\)"):
        run(path, thin=3)
    with pytest.raises(DataError, match=r"draws=90 \(now 10\)"):
        run(path, draws=10)
    with pytest.raises(DataError, match="other data"):
        run(path, data=(*target.two_modes[:3], 5.0))
    settings = Tempering(seed=1, runs=2, **SETTINGS)
    with pytest.raises(DataError, match="another likelihood or prior"):
        sample(*[target.log_prior] * 2, target.two_modes, [5, 5], settings, checkpoint=path)
    assert path.read_bytes() == before


def test_other_files_are_refused_and_kept(run, tmp_path):
    notes, pickled = tmp_path / "notes.txt", tmp_path / "objects.npz"
    notes.write_text("field notes")
    np.savez(pickled, header=np.array([{"format": 1}], dtype=object))
    for path in (notes, pickled):
        with pytest.raises(DataError, match="is not a checkpoint"):
            run(path)
    assert notes.read_text() == "field notes"

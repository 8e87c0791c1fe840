import signal
import subprocess
import sys

import pytest

from pl_vdsp import compile_batch, get_strategy
from tests.embeddings import random_rows

ROWS = random_rows((20, 8))
OPTIONS = {"max_cx": 1, "effort": 0.1}


def test_a_killed_run_goes_on_where_it_stopped(tmp_path, monkeypatch):
    # A script with no __main__ guard, on the default local cores.
    script = f"""if True:
        import os, pl_vdsp
        def progress(done, total):
            if done >= 8:
                os.kill(os.getpid(), {int(signal.SIGTERM)})
        pl_vdsp.compile_batch({ROWS.tolist()}, checkpoint="run", progress=progress, **{OPTIONS})
    """
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode != 0
    expected, counts = compile_batch(ROWS, **OPTIONS), []
    monkeypatch.setattr("pl_vdsp._batch.passes.choose_fitter", pytest.fail)

    def resume():
        counts.clear()
        progress = lambda done, total: counts.append(done)  # noqa: E731
        return compile_batch(ROWS, checkpoint=tmp_path / "run", progress=progress, **OPTIONS)

    assert resume() == expected
    assert counts == list(range(8, 21))
    damaged = next((tmp_path / "run").glob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:100])
    assert resume() == expected
    assert counts == [19, 20]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder, compile_batch(ROWS[:3], checkpoint=folder, **OPTIONS)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (ROWS[[0, 2, 1]], {}, "from other data"),
        (ROWS[:3].reshape(3, 2, 4), {}, "from other data"),
        (ROWS[:3], {"max_cx": 2}, "with max_cx=1, and this run has 2"),
        (ROWS[:3], {"coupling": "all"}, "for another chip"),
        (ROWS[:3], {"phases": "free"}, "with phases='fixed'"),
        (ROWS[:3], {"seed": 1}, "with seed=0"),
        (ROWS[:3], {"strategy": get_strategy("mpd", layers=1)}, "with strategy="),
    ],
)
def test_a_folder_from_another_run_is_refused_and_left_alone(finished, rows, options, message):
    folder, batch = finished
    with pytest.raises(ValueError, match=message):
        compile_batch(rows, checkpoint=folder, **OPTIONS | options)
    assert compile_batch(ROWS[:3], checkpoint=folder, **OPTIONS) == batch


def test_another_like_is_refused(finished):
    with pytest.raises(ValueError, match="another like"):
        compile_batch(ROWS[:3], checkpoint=finished[0], like=finished[1], **OPTIONS)


def test_other_peoples_files_are_no_checkpoint(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="holds other files"):
        compile_batch(ROWS, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="is a file"):
        compile_batch(ROWS, checkpoint=tmp_path / "notes.txt")

import json

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp._cli import main
from pl_vdsp._encoder.learning import Learner
from tests.encoder.trained import samples

COMMAND = ["train", "pictures.npy", "-o", "encoder.npz", "--max-cx", "1", "--effort", "0.1"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("pictures.npy", samples("frqi", 20))


def test_train_saves_an_encoder_that_batch_uses(capsys):
    assert main([*COMMAND, "--representation", "frqi", "--steps", "5", "--json"]) == 0
    summary, encoder = json.loads(capsys.readouterr().out), pl_vdsp.load("encoder.npz")
    assert summary["held_back_fidelity"] == encoder.held_back_fidelity
    assert (summary["steps"], summary["representation"], encoder.cx_count) == (5, "frqi", 1)

    assert main(["batch", "pictures.npy", "--like", "encoder.npz", "-o", "batch.npz"]) == 0
    expected = encoder(samples("frqi", 20)).numpy()
    np.testing.assert_allclose(pl_vdsp.load("batch.npz").angles, expected, atol=1e-10)


@pytest.mark.filterwarnings("default::pl_vdsp.ConvergenceWarning")
def test_ctrl_c_saves_the_best_so_far(capsys, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Learner, "updates", interrupted)
    assert main(COMMAND) == 130
    assert "held-back samples" in capsys.readouterr().out
    assert pl_vdsp.load("encoder.npz").cx_count == 1


def test_too_few_rows_are_an_error(capsys):
    np.save("pictures.npy", samples("frqi", 3))
    assert main(COMMAND) == 1
    assert "Too few rows" in capsys.readouterr().err

from pl_vdsp._support import clock
from pl_vdsp._support.clock import Clock


def test_a_share_of_the_time_that_is_left_runs_out_first(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock.time, "monotonic", lambda: now[0])
    whole = Clock(10)
    now[0] = 2
    half = whole.share(0.5)
    now[0] = 5.9
    assert not half.has_run_out()
    now[0] = 6.1
    assert half.has_run_out()
    assert not whole.has_run_out()


def test_a_share_of_no_limit_runs_until_the_whole_is_stopped():
    whole = Clock()
    part = whole.share(0.1)
    assert not part.has_run_out()
    whole.stop()
    assert part.has_run_out()
    assert whole.share(0.5).has_run_out()

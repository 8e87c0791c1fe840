"""An archive's front against the definition of a Pareto front."""

from typing import NamedTuple

from hypothesis import given, settings
from hypothesis import strategies as st

from pl_vdsp._problem.cost import Cost
from pl_vdsp._search.archive import Archive


class Entry(NamedTuple):
    num_gates: int
    depth: int
    loss: float


LOSSES = st.sampled_from([0.5**k for k in range(12)])
ENTRIES = st.lists(st.builds(Entry, st.integers(0, 9), st.integers(0, 4), LOSSES), min_size=1)
REPEATABLE = settings(derandomize=True, database=None, deadline=None)


def undominated(entries):
    points = {(entry.num_gates, entry.loss) for entry in entries}
    return sorted(
        p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)
    )


@REPEATABLE
@given(ENTRIES, st.integers(0, 9), st.integers(0, 4))
def test_the_front_is_all_that_nothing_dominates_within_the_limits(entries, max_gates, max_depth):
    entries = [*entries, Entry(0, 0, 1.0)]
    front = Archive(Cost(max_gates=max_gates, max_depth=max_depth), entries).front()
    allowed = [e for e in entries if e.num_gates <= max_gates and e.depth <= max_depth]
    assert [(entry.num_gates, entry.loss) for entry in front] == undominated(allowed)


@REPEATABLE
@given(ENTRIES, LOSSES)
def test_the_leader_is_the_cheapest_that_meets_the_goal_or_else_the_best(entries, goal):
    leader = Archive(Cost(), entries).leader(goal)
    if good := [entry for entry in entries if entry.loss <= goal]:
        assert (leader.num_gates, leader.loss) == undominated(good)[0]
    else:
        assert (leader.num_gates, leader.loss) == undominated(entries)[-1]


@REPEATABLE
@given(ENTRIES, LOSSES)
def test_with_depth_first_no_shallower_entry_meets_the_goal(entries, goal):
    entries = [*entries, Entry(9, 4, goal)]
    leader = Archive(Cost(is_depth_first=True), entries).leader(goal)
    best = min((entry.depth, entry.num_gates) for entry in entries if entry.loss <= goal)
    assert (leader.depth, leader.num_gates) == best

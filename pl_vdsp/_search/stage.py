"""A step of compiling, for a state, a device or a data set, and the loop that runs such steps."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from pl_vdsp._search.archive import Archive, Entry
from pl_vdsp._support.threads import one_blas_thread

Shared = TypeVar("Shared")

#: From what all the stages share and the entries so far, to the entries that the next stage gets.
Stage = Callable[[Shared, Archive[Entry]], Archive[Entry]]


def run_stages(
    stages: Iterable[Stage[Shared, Entry]], shared: Shared, archive: Archive[Entry]
) -> Archive[Entry]:
    with one_blas_thread():
        for stage in stages:
            archive = stage(shared, archive)
    return archive

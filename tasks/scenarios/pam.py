"""The one place that imports a k-medoids library."""

from collections.abc import Callable
from functools import cache
from importlib.util import find_spec

import numpy as np

from solver.arrays import Floats, Ints

Pam = Callable[[Floats, int], Ints]
"""From the distances between draws, and a count, to that many medoids in rising order."""


def pam(distances: Floats, count: int) -> Ints:
    """Partitioning around medoids."""
    return library_pam()(distances, count)


@cache
def library_pam() -> Pam:
    if find_spec("sklearn_extra") and np.__version__.startswith("1."):
        from sklearn_extra.cluster import KMedoids

        return lambda distances, count: np.sort(
            KMedoids(count, metric="precomputed", method="pam", init="build")
            .fit(distances)
            .medoid_indices_
        )
    import kmedoids

    return lambda distances, count: np.sort(
        kmedoids.fastpam1(distances, count, init="build").medoids
    ).astype(np.int64)

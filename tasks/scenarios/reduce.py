"""A few draws that stand for them all: k-medoids, weighted by equation (45)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from solver import Case, Scenarios
from solver.arrays import Floats, Ints
from tasks.scenarios.pam import Pam, pam
from tasks.site.model import Site

AUTO_COUNTS = range(3, 16)
TAIL_SHARE = 0.1


@dataclass(frozen=True)
class Clustering:
    clusters: int
    davies_bouldin: float | None
    sum_of_distances: float
    silhouette: float | None = None


@dataclass(frozen=True, eq=False)
class Reduction:
    scenarios: Scenarios
    """The likeliest first."""
    medoids: Ints
    """The draw that each scenario is."""
    members: Ints
    """The scenario that stands for each draw."""
    trials: list[Clustering]


def reduce(
    site: Site, draws: Scenarios, partition: Pam = pam, *, silhouettes: bool = False
) -> Reduction:
    """`silhouettes` are only reported, and cost the import of tslearn."""
    settings, features = site.scenarios, _features(draws)
    flat = features.reshape(len(features), -1)
    if settings.distance == "dtw":
        distances = _dtw(features, radius=60 // site.step_minutes)
    else:
        distances = squareform(pdist(flat))
    groups = _tail_groups(site, draws)
    counts = AUTO_COUNTS if settings.keep == "auto" else [settings.keep]
    options = {}
    for count in counts:
        medoids, members = _cluster(distances, groups, count, partition)
        total = float(distances[np.arange(len(members)), medoids[members]].sum())
        silhouette = _silhouette(distances, members) if silhouettes else None
        index = _davies_bouldin(distances, medoids, members)
        options[Clustering(len(medoids), index, total, silhouette)] = medoids, members
    medoids, members = options[min(options, key=lambda trial: trial.davies_bouldin or np.inf)]

    sizes = np.bincount(members)
    order = np.lexsort((medoids, -sizes))
    kept = replace(
        draws.pick(medoids[order].tolist()),
        ids=tuple(map(str, range(len(order)))),
        probability=sizes[order] / len(members),
    )
    return Reduction(kept, medoids[order], np.argsort(order)[members], list(options))


def dropped_sample(
    draws: Scenarios, reduction: Reduction, count: int, seed: int
) -> Scenarios | None:
    dropped = np.setdiff1d(np.arange(len(draws.ids)), reduction.medoids)
    chosen = np.sort(np.random.default_rng(seed).permutation(dropped)[:count])
    return draws.pick(chosen.tolist()) if len(chosen) else None


def _features(draws: Scenarios) -> Floats:
    """By draw, step and variable: each variable in units of its own spread over the day."""
    scaled = []
    for values in draws.values.values():
        spread = np.sqrt(values.var(axis=0).mean())
        scaled.append((values - values.mean(axis=0)) / (spread if spread > 1e-9 else np.inf))
    return np.stack(scaled, axis=-1)


def _tail_groups(site: Site, draws: Scenarios) -> list[Ints]:
    """The ordinary draws, then bands of those that leave the most load for diesel.

    Medoids lie in the middle of their clusters, so alone they never show a plan a hard day. Each
    band is a third the size of the one before, and has a medoid and a weight of its own.
    """
    count, tails = len(draws.ids), site.scenarios.tails
    if not tails:
        return [np.arange(count)]
    case = Case(site, draws)
    loads = ["demand_kw", *(each.columns[0] for each in site.demand_response.sheddable)]
    left = sum(draws.values[column] for column in loads)
    left = left - np.sum([each.available_kw(case) for each in site.renewables], axis=0)
    hardest_last = np.argsort(np.maximum(left, 0).sum(axis=1), kind="stable")
    edges = count - np.ceil(count * TAIL_SHARE / 3.0 ** np.arange(tails)).astype(int)
    return [np.sort(group) for group in np.split(hardest_last, edges) if len(group)]


def _cluster(
    distances: Floats, groups: list[Ints], count: int, partition: Pam
) -> tuple[Ints, Ints]:
    medoids: list[int] = []
    members = np.zeros(len(distances), np.int64)
    for number, group in enumerate(groups):
        within = distances[np.ix_(group, group)] if len(groups) > 1 else distances
        chosen = _medoids(within, max(count - len(groups) + 1, 1) if number == 0 else 1, partition)
        members[group] = len(medoids) + within[:, chosen].argmin(axis=1)
        medoids += group[chosen].tolist()
    return np.array(medoids), members


def _medoids(distances: Floats, count: int, partition: Pam) -> Ints:
    """Draws that are the same are never two medoids."""
    distinct = np.unique((distances == 0).argmax(axis=1))
    if count >= len(distinct):
        return np.asarray(distinct)
    if count == 1:
        return np.array([distances.sum(axis=1).argmin()])
    return partition(distances, count)


def _dtw(features: Floats, radius: int) -> Floats:
    from tslearn.metrics import cdist_dtw

    return np.asarray(
        cdist_dtw(features, global_constraint="sakoe_chiba", sakoe_chiba_radius=radius)
    )


def _silhouette(distances: Floats, members: Ints) -> float | None:
    """Near 1 the draws fall into separate groups. Near 0 the clusters only slice one cloud."""
    if not 1 < len(np.unique(members)) < len(members):
        return None
    from tslearn.clustering import silhouette_score

    return float(silhouette_score(distances, members, metric="precomputed"))


def _davies_bouldin(distances: Floats, medoids: Ints, members: Ints) -> float | None:
    """Around medoids, in the chosen distance. scikit-learn's needs means in Euclidean space."""
    if len(medoids) < 2:
        return None
    scatter = np.array([distances[medoid, members == n].mean() for n, medoid in enumerate(medoids)])
    apart = distances[np.ix_(medoids, medoids)]
    return float(
        ((scatter[:, None] + scatter) / np.where(apart > 0, apart, np.inf)).max(axis=1).mean()
    )

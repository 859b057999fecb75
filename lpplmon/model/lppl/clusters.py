"""k-means clusters of fits, with their number chosen by the silhouette."""

import numpy as np

from lpplmon.core.arrays import Floats, Ints

MAX_CLUSTERS = 6


def cluster(points: Floats, seed: int) -> tuple[Ints, float]:
    """The k-means labels with the best mean silhouette, and that. Under four points stay as one."""
    choices = []
    for k in range(2, min(MAX_CLUSTERS, len(points) // 2) + 1):
        from scipy.cluster.vq import kmeans, vq

        centres, _ = kmeans(points, k, rng=np.random.default_rng(seed))
        labels = vq(points, centres)[0]
        if len(np.unique(labels)) > 1:
            choices.append((labels, silhouette(points, labels)))
    single = np.zeros(len(points), np.int64), np.nan
    return max(choices, key=lambda choice: choice[1], default=single)


def silhouette(points: Floats, labels: Ints) -> float:
    """How much nearer a point is to its own cluster than to the next, on average; 0 if alone."""
    member = labels[:, None] == np.unique(labels)
    totals = np.linalg.norm(points[:, None] - points, axis=-1) @ member
    sizes = member.sum(axis=0)
    peers = member @ sizes - 1
    own = totals[member] / np.maximum(peers, 1)
    nearest = np.where(member, np.inf, totals / sizes).min(axis=1)
    return float(np.mean((peers > 0) * (nearest - own) / np.maximum(own, nearest)))

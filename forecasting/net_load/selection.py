"""A few weighted scenarios that stand for many equally likely ones."""

import numpy as np
from scipy.spatial.distance import cdist

from forecasting.interface import Array


def forward_selection(paths: Array, count: int) -> tuple[np.ndarray, Array]:
    """The chosen rows of `paths[scenario, hour]`, and the share of all that is nearest to each.

    Each step adds the one that most shortens the distances to the chosen, and none is added in vain.
    """
    distance = cdist(paths, paths)
    nearest, chosen = np.full(len(paths), np.inf), list[int]()
    while len(chosen) < count and nearest.max() > 1e-6:
        chosen.append(int(np.minimum(nearest[:, None], distance).sum(axis=0).argmin()))
        nearest = np.minimum(nearest, distance[:, chosen[-1]])
    return np.array(chosen), np.bincount(distance[:, chosen].argmin(axis=1)) / len(paths)

"""Where the nodes of a picture go."""

from typing import NamedTuple

import networkx
import numpy as np

from symfold.model.potentials import Floats
from symfold.report.picture import Picture

_WIDTH, _MARGIN = 960, 60
_LETTER_WIDTH, _NODE_ROOM, _LINE_ROOM = 7.6, 30, 48
_NUDGES = 200


class Drawing(NamedTuple):
    """The canvas, and each node's centre on it."""

    width: int
    height: int
    points: list[list[float]]


def arrange(picture: Picture) -> Drawing:
    """Kamada and Kawai's layout, turned to lie flat, with room made for the labels."""
    count = len(picture.nodes)
    height = min(760, 240 + 8 * count)
    if count < 2:
        return Drawing(_WIDTH, 2 * _MARGIN, [[_WIDTH / 2, _MARGIN]] * count)
    corner = np.array([min(_WIDTH, 220 + 45 * count), height]) - 2 * _MARGIN
    points = _spread(picture)
    points = (points - points.min(axis=0) + 5e-4) / (np.ptp(points, axis=0) + 1e-3) * corner
    widths = np.array([max(_NODE_ROOM, _LETTER_WIDTH * len(node.label) + 8) for node in picture.nodes])
    _separate(points, widths, corner)
    return Drawing(_WIDTH, height, (points + ([_WIDTH, height] - corner) / 2).round(1).tolist())


def _spread(picture: Picture) -> Floats:
    graph = networkx.Graph()
    graph.add_nodes_from(range(len(picture.nodes)))
    graph.add_edges_from((link.factor, link.variable) for link in picture.links)
    hops = networkx.floyd_warshall_numpy(graph)
    # Parts that are not connected stay a little further apart than is usual within one.
    hops[np.isinf(hops)] = np.percentile(hops[np.isfinite(hops)], 80) + 2
    distances = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    start = networkx.spring_layout(graph, seed=0)
    points = np.array(list(networkx.kamada_kawai_layout(graph, dist=distances, pos=start).values()))
    turned: Floats = points @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2].T
    return turned


def _separate(points: Floats, widths: Floats, corner: Floats) -> None:
    """Push overlapping nodes apart, each pair along the axis on which it overlaps less."""
    room = np.stack(np.broadcast_arrays((widths[:, None] + widths) / 2, _LINE_ROOM), axis=-1)
    sides = np.sign(np.subtract.outer(*[np.arange(len(points))] * 2))[..., None]
    for _ in range(_NUDGES):
        apart = points[:, None] - points + 1e-3 * sides
        overlap = np.maximum(room - np.abs(apart), 0)
        push = np.where(overlap <= overlap[..., ::-1], overlap, 0) * np.sign(apart)
        points += 0.3 * push.sum(axis=1)
        np.clip(points, 0, corner, out=points)

"""The compiled loop of the beam search, which `beam` explains.

For each unknown in turn, `run_beam` takes four steps:

    _expand           score the children of every node, and drop the hopeless ones early
    _sort_by_score    put the children in order
    _select           keep an equal quota of children for each cost
    _advance          turn those into the next nodes

Nodes and children are stored as one array for each field, with an entry or a row for each of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer._arrays import Floats, Integers
from designer._search.cost_model import CostModel
from designer._shiftadd.compiled_digits import count_digits, odd_part
from designer._shiftadd.jit import allocating_kernel, inner_kernel, inner_vector_kernel

Singles = NDArray[np.float32]

MAX_SIGMAS = 4.0
"""A child's value lies within this many standard deviations of the predicted mean."""
_MIN_STRIDES_PER_SIGMA = 1.5
"""Values are tried at the widest power-of-two stride that fits this often in a standard deviation.
Finer values would only cost more digits."""
_MAX_CHILDREN_PER_NODE = 26
"""A standard deviation is less than 3 strides, so `MAX_SIGMAS` on each side hold fewer values."""
_SCORE_WINDOW = 60.0
"""A child whose score is this far above the best so far is dropped."""
_QUOTA_ALLOWANCE = 1.5
"""`_expand` runs before the quota is known, so it assumes this many times the previous quota."""

_FLAG_COUNT = 1 << 15
"""The size of the hash table of fundamentals, a power of two."""
_MANY_FUNDAMENTALS = 8
"""With this many fundamentals to build on, an adder supplies about 2 CSD digits, not 1.5."""

_MAX_COST_BUCKETS = 1024
_SPARE_COST_BUCKETS = 16
"""The number of costs, from the dearest node's upwards, that get a histogram of their own."""
_HISTOGRAM_BINS = 256
_HISTOGRAM_RESOLUTION = 16
"""A score that is s above the best node's goes in the bin `_HISTOGRAM_RESOLUTION * sqrt(s)`. The
square root makes the bins finest at the low scores, where most children are kept."""
_SORT_BINS = 1024
_SORT_RESOLUTION = 96
"""The same kind of factor as `_HISTOGRAM_RESOLUTION`, for the bins of the counting sort."""


class Nodes(NamedTuple):
    """The partial designs in the beam."""

    rows: Singles
    """The predicted value of each row of the region, which should end within -1 and 1."""
    z: Singles
    """The standard normal variable of each fixed unknown."""
    values: Integers
    """The integer value of each fixed unknown."""
    score: Floats
    """The sum of z**2. The penalty for violated rows is left out, as each child has its own."""
    cost: Integers


class Children(NamedTuple):
    """The ways to extend a node by one unknown that are still under consideration."""

    parent: Integers
    """The index of the node that is extended."""
    value: Integers
    cost: Integers
    score: Floats
    """The sum of z**2, plus the penalty for violated rows."""


class _Unknown(NamedTuple):
    """The unknown that is being fixed."""

    position: int
    """The number of unknowns that are fixed already."""
    mean: float
    """The mean before any unknown was fixed."""
    mean_slopes: Floats
    """The change in the mean for each earlier z."""
    sigma: float
    """The standard deviation, given the earlier unknowns."""
    row_slopes: Singles
    """The change in each predicted row for z = 1."""
    row_weights: Singles
    """The weight of each row's squared violation in the score."""
    cost_limit: int
    """A child must cost less than this, to leave enough for the later unknowns."""


class _Fundamentals(NamedTuple):
    """The odd values in one node's adder graph, as a list and as a hash table."""

    values: Integers
    flags: NDArray[np.uint8]
    """The entry at `_flag_index(value)` is 1. A rare collision only misjudges one cost."""


class _Cutoffs(NamedTuple):
    """The scores above which a child cannot be among the best `quota` of its cost.

    A histogram of the scores so far gives them without sorting. The arrays have an entry or a row
    for each *bucket*: a cost less `min_cost`. The last bucket also takes all higher costs.
    """

    score: Floats
    """The cutoff. It is infinite until `quota` children have been seen."""
    histogram: NDArray[np.int32]
    last_bin: Integers
    """The highest bin that is below the cutoff."""
    total: Integers
    """The number of children in the bins up to `last_bin`."""
    min_cost: int
    """The lowest cost of any node."""
    min_score: float
    """The lowest score of any node."""
    quota: int


def empty_nodes(width: int, row_count: int, unknown_count: int) -> Nodes:
    """Return space for `width` nodes, with their scores and costs at zero."""
    return Nodes(
        rows=np.empty((width, row_count), np.float32),
        z=np.empty((width, unknown_count), np.float32),
        values=np.empty((width, unknown_count), np.int64),
        score=np.zeros(width),
        cost=np.zeros(width, np.int64),
    )


def empty_children(width: int) -> Children:
    """Return space for all the children of `width` nodes."""
    capacity = width * _MAX_CHILDREN_PER_NODE
    parent, value, cost = np.empty((3, capacity), np.int64)
    return Children(parent, value, cost, score=np.empty(capacity))


@allocating_kernel
def run_beam(
    nodes: Nodes,
    next_nodes: Nodes,
    children: Children,
    mean: Floats,
    cholesky: Floats,
    row_slopes: Singles,
    row_weights: Singles,
    cost_limits: Integers,
    cost_model: CostModel,
    free_fundamentals: Integers,
    stop_flag: Integers,
) -> tuple[Integers, Integers]:
    """Fix every unknown, starting from the first of `nodes`. Return the designs and their costs.

    `next_nodes` and `children` are scratch space. No design is returned if the search is stopped.
    """
    width = len(nodes.cost)
    node_count = len(nodes.cost[:1])  # A literal 1 would compile a second copy of `_expand`.
    quota = width
    for position in range(len(mean)):
        unknown = _Unknown(
            position,
            mean[position],
            cholesky[position],
            cholesky[position, position],
            row_slopes[position],
            row_weights[position],
            cost_limits[position],
        )
        max_quota = int(_QUOTA_ALLOWANCE * quota) + 1
        child_count = _expand(
            nodes, node_count, unknown, cost_model, free_fundamentals, max_quota, children
        )
        if child_count == 0 or stop_flag[0]:
            return nodes.values[:0], nodes.cost[:0]
        order = _sort_by_score(children.score[:child_count])
        node_count, quota = _select(children.cost, order, width)
        _advance(nodes, unknown, children, order[:node_count], next_nodes)
        nodes, next_nodes = next_nodes, nodes
    return nodes.values[:node_count], nodes.cost[:node_count]


@allocating_kernel
def _expand(
    nodes: Nodes,
    node_count: int,
    unknown: _Unknown,
    cost_model: CostModel,
    free_fundamentals: Integers,
    quota: int,
    children: Children,
) -> int:
    """Write each child that may be among the best `quota` of its cost, and return their number."""
    min_cost, max_cost, min_score = unknown.cost_limit, 0, np.inf
    for node in range(node_count):
        min_cost = min(min_cost, nodes.cost[node])
        max_cost = max(max_cost, nodes.cost[node])
        min_score = min(min_score, nodes.score[node])
    bucket_count = min(max_cost - min_cost + _SPARE_COST_BUCKETS, _MAX_COST_BUCKETS)
    cutoffs = _Cutoffs(
        np.full(bucket_count, np.inf),
        np.zeros((bucket_count, _HISTOGRAM_BINS), np.int32),
        np.full(bucket_count, _HISTOGRAM_BINS - 1),
        np.zeros(bucket_count, np.int64),
        min_cost,
        min_score,
        quota,
    )
    fundamentals = _Fundamentals(
        np.empty(unknown.position + len(free_fundamentals), np.int64),
        np.zeros(_FLAG_COUNT, np.uint8),
    )
    return _write_children(
        nodes, node_count, unknown, cost_model, free_fundamentals, fundamentals, cutoffs, children
    )


@inner_kernel
def _write_children(
    nodes: Nodes,
    node_count: int,
    unknown: _Unknown,
    cost_model: CostModel,
    free_fundamentals: Integers,
    fundamentals: _Fundamentals,
    cutoffs: _Cutoffs,
    children: Children,
) -> int:
    """Run the loop of `_expand`. Each child takes the quick tests first, since most fail one."""
    position, sigma = unknown.position, unknown.sigma
    stride = 1
    while 2 * stride <= sigma / _MIN_STRIDES_PER_SIGMA:
        stride *= 2
    counts_adders = cost_model.per_fundamental > 0
    child_count, fundamental_count = 0, 0
    best_score, cost_of_best = np.inf, unknown.cost_limit
    for parent in range(node_count):
        if counts_adders:
            _clear_fundamentals(fundamentals, fundamental_count)
            fundamental_count = _list_fundamentals(
                fundamentals, free_fundamentals, nodes.values[parent], position, cost_model
            )
        mean = _predicted_mean(unknown, nodes.z[parent])
        # The 0.01 admits a value that an equality fixes, whose sigma is below the round-off.
        first = int(np.ceil((mean - MAX_SIGMAS * sigma - 0.01) / stride))
        last = int(np.floor((mean + MAX_SIGMAS * sigma + 0.01) / stride))
        for value in range(first * stride, last * stride + 1, stride):
            odd = odd_part(value)
            digit_count = count_digits(value, cost_model.is_csd)
            cost, is_new_fundamental = nodes.cost[parent], False
            if value != 0:
                cost += cost_model.per_nonzero[position]
                cost += cost_model.per_digit[position] * digit_count
                if counts_adders and fundamentals.flags[_flag_index(odd)] == 0:
                    is_new_fundamental = True
                    cost += cost_model.per_fundamental

            # A child that costs clearly more than the best-scoring one must score better still.
            window = _SCORE_WINDOW if cost <= cost_of_best + 1 else 0.0
            score_limit = min(cutoffs.score[_bucket(cutoffs, cost)], best_score + window)
            z = (value - mean) / sigma
            score = nodes.score[parent] + z**2
            if cost >= unknown.cost_limit or score > score_limit:
                continue
            score += _violation_penalty(
                nodes.rows[parent], unknown.row_slopes, np.float32(z), unknown.row_weights
            )
            if score > score_limit:
                continue

            if (
                is_new_fundamental
                and cost_model.per_intermediate > 0
                and not _is_one_adder_away(odd, fundamentals, fundamental_count)
            ):
                intermediates = _estimated_intermediates(digit_count, fundamental_count)
                cost += cost_model.per_intermediate * intermediates
                if score > cutoffs.score[_bucket(cutoffs, cost)]:
                    continue

            if score < best_score:
                best_score, cost_of_best = score, cost
            _update_cutoff(cutoffs, cost, score)
            children.parent[child_count], children.value[child_count] = parent, value
            children.cost[child_count], children.score[child_count] = cost, score
            child_count += 1
    return child_count


@inner_vector_kernel
def _predicted_mean(unknown: _Unknown, z: Singles) -> float:
    """Return the mean of the unknown, given a node's z."""
    total = 0.0
    for i in range(unknown.position):
        total += z[i] * unknown.mean_slopes[i]
    return unknown.mean + total


@inner_vector_kernel
def _violation_penalty(rows: Singles, slopes: Singles, z: np.float32, weights: Singles) -> float:
    """Return the weighted sum of the squared violations that the rows would have after this z."""
    total = np.float32(0)
    for i in range(len(rows)):
        violation = max(abs(rows[i] + z * slopes[i]) - np.float32(1), np.float32(0))
        total += violation * violation * weights[i]
    return float(total)


@inner_kernel
def _flag_index(odd: int) -> np.uint64:
    """Return the hash of an odd value. Numba indexes faster with an unsigned number."""
    return np.uint64((odd >> 1) & (_FLAG_COUNT - 1))


@inner_kernel
def _clear_fundamentals(fundamentals: _Fundamentals, count: int) -> None:
    for odd in fundamentals.values[:count]:
        fundamentals.flags[_flag_index(odd)] = 0


@inner_kernel
def _list_fundamentals(
    fundamentals: _Fundamentals,
    free_fundamentals: Integers,
    node_values: Integers,
    position: int,
    cost_model: CostModel,
) -> int:
    """Write the odd values that the unknown at `position` can share into `fundamentals`.

    The caller must have cleared it. The number of values is returned.
    """
    count = 0
    for odd in free_fundamentals:
        count = _add_fundamental(fundamentals, count, odd)
    for i in range(position):
        if cost_model.graph_number[i] == cost_model.graph_number[position]:
            count = _add_fundamental(fundamentals, count, odd_part(node_values[i]))
    return count


@inner_kernel
def _add_fundamental(fundamentals: _Fundamentals, count: int, odd: int) -> int:
    """Append the value unless it is zero or listed already, and return the new count."""
    if odd == 0 or fundamentals.flags[_flag_index(odd)] != 0:
        return count
    fundamentals.flags[_flag_index(odd)] = 1
    fundamentals.values[count] = odd
    return count + 1


@inner_kernel
def _is_one_adder_away(odd: int, fundamentals: _Fundamentals, count: int) -> bool:
    """Tell whether the value is the sum or difference of a shifted fundamental and another."""
    flags = fundamentals.flags
    for operand in fundamentals.values[:count]:
        hits, shifted = 0, 2 * operand
        while shifted < 2 * odd:  # The loop is faster without an early exit.
            hits |= flags[_flag_index(abs(odd - shifted))] | flags[_flag_index(odd + shifted)]
            shifted *= 2
        if hits:
            return True
    return False


@inner_kernel
def _estimated_intermediates(digit_count: int, fundamental_count: int) -> int:
    """Estimate the extra adders for an odd value that is more than one adder away."""
    if fundamental_count < _MANY_FUNDAMENTALS:
        return max(1, (2 * digit_count - 2) // 3)
    return max(1, digit_count // 2 - 1)


@inner_kernel
def _bucket(cutoffs: _Cutoffs, cost: int) -> int:
    return min(cost - cutoffs.min_cost, len(cutoffs.score) - 1)


@inner_kernel
def _update_cutoff(cutoffs: _Cutoffs, cost: int, score: float) -> None:
    """Count a child, and lower its cost's cutoff while the bins below still fill the quota."""
    bucket = _bucket(cutoffs, cost)
    histogram, last_bin = cutoffs.histogram, cutoffs.last_bin[bucket]
    excess = max(score - cutoffs.min_score, 0.0)
    score_bin = int(min(_HISTOGRAM_RESOLUTION * np.sqrt(excess), _HISTOGRAM_BINS - 1))
    histogram[bucket, min(score_bin, last_bin)] += 1
    cutoffs.total[bucket] += 1
    while cutoffs.total[bucket] - histogram[bucket, last_bin] >= cutoffs.quota:
        cutoffs.total[bucket] -= histogram[bucket, last_bin]
        cutoffs.score[bucket] = cutoffs.min_score + (last_bin / _HISTOGRAM_RESOLUTION) ** 2
        last_bin -= 1
    cutoffs.last_bin[bucket] = last_bin


@allocating_kernel
def _sort_by_score(scores: Floats) -> Integers:
    """Return the indices of the scores from low to high, by a counting sort.

    Scores that are close enough to share a bin stay in their original order.
    """
    min_score = np.inf
    for score in scores:
        min_score = min(min_score, score)
    bins = np.empty(len(scores), np.int64)
    bin_starts = np.zeros(_SORT_BINS + 1, np.int64)
    for i in range(len(scores)):
        bins[i] = min(np.ceil(_SORT_RESOLUTION * np.sqrt(scores[i] - min_score)), _SORT_BINS - 1)
        bin_starts[bins[i] + 1] += 1
    for i in range(1, len(bin_starts)):
        bin_starts[i] += bin_starts[i - 1]
    order = np.empty(len(scores), np.int64)
    for i in range(len(scores)):
        order[bin_starts[bins[i]]] = i
        bin_starts[bins[i]] += 1
    return order


@allocating_kernel
def _select(costs: Integers, order: Integers, width: int) -> tuple[int, int]:
    """Move the children to keep to the front of `order`. Return their number and the quota.

    `order` lists the children by score. Each cost, up to one more than that of the best-scoring
    child, keeps its best `quota` children.
    """
    max_cost = costs[order[0]] + 1
    min_cost = max_cost
    for child in order:
        min_cost = min(min_cost, costs[child])
    children_per_cost = np.zeros(max_cost - min_cost + 1, np.int64)
    for child in order:
        if costs[child] <= max_cost:
            children_per_cost[costs[child] - min_cost] += 1
    quota = _largest_quota(children_per_cost, width)

    kept_per_cost = np.zeros(len(children_per_cost), np.int64)
    kept = 0
    for child in order:
        cost = costs[child]
        if kept < width and cost <= max_cost and kept_per_cost[cost - min_cost] < quota:
            kept_per_cost[cost - min_cost] += 1
            order[kept] = child
            kept += 1
    return kept, quota


@inner_kernel
def _largest_quota(children_per_cost: Integers, width: int) -> int:
    """Return the largest quota, from 1 to `width`, that keeps at most `width` children."""
    kept = 0
    for quota in range(1, width + 1):
        for count in children_per_cost:
            if count >= quota:
                kept += 1
        if kept > width:
            return max(1, quota - 1)
    return width


@inner_vector_kernel
def _advance(
    nodes: Nodes, unknown: _Unknown, children: Children, kept: Integers, next_nodes: Nodes
) -> None:
    """Write the children whose indices are in `kept` to `next_nodes`."""
    position = unknown.position
    for node, child in enumerate(kept):
        parent, value = children.parent[child], children.value[child]
        z = (value - _predicted_mean(unknown, nodes.z[parent])) / unknown.sigma
        parent_rows, rows, single_z = nodes.rows[parent], next_nodes.rows[node], np.float32(z)
        for i in range(len(rows)):
            rows[i] = parent_rows[i] + single_z * unknown.row_slopes[i]
        for i in range(position):
            next_nodes.z[node, i] = nodes.z[parent, i]
            next_nodes.values[node, i] = nodes.values[parent, i]
        next_nodes.z[node, position] = z
        next_nodes.values[node, position] = value
        next_nodes.score[node] = nodes.score[parent] + z**2
        next_nodes.cost[node] = children.cost[child]

import csv
import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from designer._shiftadd.digits import binary_digits, csd_count, csd_digits, odd_part
from designer._shiftadd.synthesis import adder_graph, quick_adder_count
from support import SPECS

SETS = list(csv.DictReader((SPECS / "constants.csv").read_text().splitlines()))


def assert_builds(graph, constants):
    built = {1}
    for adder in graph.adders:
        assert {adder.first.value, adder.second.value} <= built
        total = sum(term.sign * (term.value << term.shift) for term in (adder.first, adder.second))
        assert total == adder.value << adder.right_shift
        built.add(adder.value)
    assert set(map(odd_part, constants)) - {0} <= built


@given(st.integers(-(2**70), 2**70))
def test_digits_sum_to_the_value(value):
    for digits in (binary_digits(value), csd_digits(value)):
        assert sum(sign << position for sign, position in digits) == value
    assert all(a.position > b.position + 1 for a, b in pairwise(csd_digits(value)))
    assert csd_count(value) == len(csd_digits(value))


@pytest.mark.parametrize("row", SETS, ids=lambda row: row["set"])
def test_published_sets_are_optimal(row):
    constants = list(map(int, row["odd_constants"].split()))
    graph = adder_graph(constants)
    assert_builds(graph, constants)
    assert graph.lower_bound <= len(graph) == int(row["fewest_adders"])


@given(st.lists(st.integers(-(2**59), 2**59) | st.integers(-5000, 5000), max_size=6))
def test_any_set_is_built_with_no_more_adders_than_its_digits(constants):
    graph = adder_graph(constants)
    assert_builds(graph, constants)
    plain = sum(csd_count(c) - 1 for c in set(map(odd_part, constants)) if c)
    assert graph.lower_bound <= len(graph) <= min(quick_adder_count(constants), plain)


def test_zeros_signs_and_shifts_are_free():
    assert len(adder_graph([0, 1, -1, 64, 3, -3, 12])) == 1


def test_equal_counts_prefer_less_depth():
    assert max(adder_graph([3, 5, 7, 9, 15, 17]).depths.values()) == 1


def test_a_thousand_wide_constants():
    generator = random.Random(1)
    constants = [generator.getrandbits(24) for _ in range(1000)]
    graph = adder_graph(constants)
    assert_builds(graph, constants)
    assert len(graph) < 1250

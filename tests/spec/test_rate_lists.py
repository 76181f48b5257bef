"""`decimate` and `interpolate` as a list or a range, and what the bands mean at each rate."""

import pytest

from designer import InputError
from designer._spec.reader import merge_tables, parse_specification, specification_table
from support import passband, stopband

BANDS = [passband(0, 0.1), stopband(0.3, 1)]
CIC = {"kind": "cic", "order": 2}


def parsed(filter=None, **keys):
    return parse_specification({"band": BANDS, "filter": filter or {}, **keys})


@pytest.mark.parametrize(
    ("keys", "rates"),
    [
        ({"filter": {"decimate": [8, 4, 1]}}, (8, 4, 1)),
        ({"filter": {"Interpolate": {"FROM": 4, "to": 10, "step": 3}}}, (4, 7, 10)),
        ({"filter": {"decimate": {"from": 1, "to": 4096}}}, tuple(range(1, 4097))),
        ({"stage": [CIC | {"decimate": [1, 3]}, {"decimate": 2}]}, (2, 6)),
        ({"stage": [CIC | {"decimate": [2, 3]}], "filter": {"decimate": [8, 12]}}, (8, 12)),
        ({"filter": {"decimate": [8]}}, ()),
    ],
)
def test_the_rates_are_read_and_written_back(keys, rates):
    spec = parsed(**keys)
    assert spec.rates == rates
    assert spec.filter.keep_level == bool(rates)
    assert parse_specification(specification_table(spec)) == spec


def test_keep_level_can_be_turned_off():
    assert not parsed({"interpolate": [4, 8], "keep_level": False}).filter.keep_level


def test_an_overriding_range_does_not_keep_the_old_step():
    old, new = {"decimate": {"from": 8, "to": 16, "step": 4}}, {"decimate": {"from": 8, "to": 10}}
    assert parsed(merge_tables(old, new)).rates == (8, 9, 10)


@pytest.mark.parametrize(
    ("rate", "edges"),
    [
        (4, [(0, 0.1), (0.25, 1)]),
        (8, [(0, 0.05), (0.125, 1)]),
        (2, [(0, 0.2), (0.5, 1)]),
        (1, [(0, 0.4)]),  # the stopband has shrunk to the one point at Nyquist
    ],
)
def test_the_edges_move_with_the_rate(rate, edges):
    spec = parsed({"decimate": [4, 8, 2, 1]}, band=[passband(0, 0.1), stopband(0.25, 1)])
    at_rate = spec.at_rate(rate)
    assert [(band.start, band.stop) for band in at_rate.bands] == edges
    assert (at_rate.filter.decimate, at_rate.rates) == (rate, ())


def test_a_curve_moves_with_the_rate_and_is_cut_at_nyquist():
    sloping = {"from": 0.2, "to": 0.8, "max_db": [[0.2, -20], [0.8, -80]]}
    at_rate = parsed({"decimate": [8, 4]}, band=[passband(0, 0.1), sloping]).at_rate(4)
    _, upper = at_rate.bands[1].corner_bounds(at_rate.axis)
    assert upper == pytest.approx([10 ** (-20 / 20), 10 ** (-50 / 20)])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"filter": {"decimate": []}}, "lists no rate"),
        ({"filter": {"decimate": [4, 8, 4]}}, "the rate 4 more than once"),
        ({"filter": {"decimate": [4, 0]}}, "lists 0, which is not a whole number from 1"),
        ({"filter": {"decimate": [4, 2.5]}}, "lists 2.5"),
        ({"filter": {"decimate": {"from": 1, "to": 4097}}}, "4097 rates, above the limit of 4096"),
        ({"filter": {"decimate": {"from": 8, "to": 30, "step": 4}}}, "write to = 28"),
        ({"filter": {"decimate": {"from": 8, "to": 4}}}, "swap them"),
        ({"filter": {"decimate": {"from": 8, "stop": 16}}}, "from, to and optionally step"),
        ({"filter": {"decimate": [2, 4], "interpolate": [3, 5]}}, "both list rates"),
        ({"filter": {"decimate": [2, 4], "interpolate": 3}}, "interpolate = 3 does not go"),
        ({"filter": {"decimate": [1, 4], "structure": "cascade"}}, "not supported"),
        ({"filter": {"decimate": [2, 4], "coefficients": [1, 2, 1]}}, r"under a \[\[stage"),
        ({"filter": {"decimate": [4, 6]}, "stage": [{"decimate": 4}]}, "not divide the rate 6"),
        ({"stage": [CIC | {"decimate": [2, 4]}] * 2}, "several stages list rates"),
        ({"stage": [CIC | {"decimate": [2, 4], "length": 8}]}, "length does not go"),
        ({"stage": [{"kind": "half_band", "decimate": [2, 4]}]}, "changes the rate by 2"),
        ({"stage": [CIC | {"decimate": [2, 4]}], "filter": {"decimate": [4, 12]}}, "one factor"),
    ],
)
def test_a_wrong_list_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        parsed(**keys)

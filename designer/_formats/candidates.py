"""The filters that a file's items could make, and the choice of one."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from designer._errors import InputError
from designer._formats.items import Item, Role
from designer._formats.names import is_lettered, role_of, stem_of, words_of
from designer._formats.recursive import are_whole, is_symmetric
from designer._formats.shapes import bank_axis, columns_of, is_list

Form = Literal[
    "list", "tf", "ba", "sos", "parallel", "lattice", "roots", "complex", "response", "half"
]
"""A `half` is a part whose partner is missing, such as a lone denominator."""

_PAIRS: tuple[tuple[Form, tuple[Role, ...], Role], ...] = (
    ("tf", ("numerator", "taps"), "denominator"),
    ("complex", ("numerator",), "imaginary"),
    ("lattice", ("ladder",), "reflection"),
    ("roots", ("zeros",), "poles"),
)
_ALONE: dict[Role, Form] = {
    "taps": "list", "numerator": "list", "unknown": "list", "ba": "ba", "sos": "sos",
    "parallel": "parallel", "poles": "roots", "denominator": "half", "reflection": "half",
    "ladder": "half", "imaginary": "half", "zeros": "half",
}  # fmt: skip
_BANK_WORDS = {
    "rate",
    "rates",
    "filters",
    "channel",
    "channels",
    "bank",
    "banks",
    "presets",
    "sets",
}
_MOST_LISTED = 24


class Candidate(NamedTuple):
    form: Form
    parts: tuple[Item, ...]
    is_sure: bool = False
    """The order of the parts does not rest on their names."""

    @property
    def first(self) -> Item:
        return self.parts[0]


def with_letters(items: Sequence[Item]) -> list[Item]:
    """Single letters mean something only together: `k` and `c`, or `z`, `p` and `k`."""

    def split(item: Item) -> tuple[tuple[str, ...], str]:
        words = words_of(item.name) or ("",)
        return words[:-1], words[-1]

    present = {split(item) for item in items if item.values or item.shape == "list"}
    sets: tuple[tuple[str, dict[str, Role]], ...] = (
        ("kc", {"k": "reflection", "c": "ladder"}),
        ("kv", {"k": "reflection", "v": "ladder"}),
        ("pk", {"z": "zeros", "p": "poles", "k": "gain"}),
    )
    lists = {split(item) for item in items if item.shape == "list"}
    marked = []
    for item in items:
        stem, letter = split(item)
        for needed, roles in sets:
            keys = {(stem, key) for key in needed}
            is_whole_file = len(items) <= 3 and all(split(i)[1] in roles for i in items)
            if (
                letter in roles
                and not item.role
                and keys <= present
                and (keys & lists or is_whole_file)
            ):
                item = replace(item, role=roles[letter], group=" ".join(stem) or None)
        marked.append(item)
    return marked


def candidates_of(items: Sequence[Item]) -> list[Candidate]:
    groups: dict[tuple[str, ...], dict[Role, list[Item]]] = defaultdict(lambda: defaultdict(list))
    for item in items:
        if _may_be_coefficients(item):
            groups[stem_of(item)][role_of(item)].append(item)
    found = [candidate for group in groups.values() for candidate in _in_group(group)]
    rates = [len(item.values) for item in items if role_of(item) == "frequency"]
    found = [part for candidate in found for part in _unbanked(candidate, rates)]
    found += _responses(items, is_alone=all(role_of(c.first) == "unknown" for c in found))
    return sorted(found, key=lambda candidate: candidate.first.line or 0)


def _may_be_coefficients(item: Item) -> bool:
    role = role_of(item)
    if role not in _ALONE or item.shape == "text":
        return False
    if item.shape == "storage":
        return role == "denominator"
    if item.shape == "computed":
        return role != "unknown"
    return bool(item.problem or any(item.values) or item.role or role == "denominator")


def _in_group(group: dict[Role, list[Item]]) -> Iterator[Candidate]:
    rest = dict(group)
    for form, roles, partner in _PAIRS:
        role = next((role for role in roles if rest.get(role)), None)
        if role and rest.get(partner):
            pairs = _paired(form, rest[role], rest[partner])
            if pairs is not None:
                del rest[role], rest[partner]
                yield from pairs
    for role, members in rest.items():
        for item in members:
            if item.role or (
                item.shape not in ("scalar", "storage") and (item.problem or any(item.values))
            ):
                is_fir = role == "denominator" and not item.role and _is_linear_phase(item)
                yield Candidate("list" if is_fir else _ALONE[role], (item,))


def _is_linear_phase(item: Item) -> bool:
    """No stable denominator is symmetric, so `filter_a` beside `filter_b` is a filter itself."""
    values = item.values
    return is_lettered(item.name) and len(values) > 2 and any(values) and is_symmetric(values)


def _paired(form: Form, tops: list[Item], bottoms: list[Item]) -> list[Candidate] | None:
    is_sure = all(item.role for item in tops + bottoms)
    if not is_sure:
        # A scalar is part of a filter only as the plain partner of a list.
        if all(item.shape != "list" and item.shape != "computed" for item in tops + bottoms):
            return None
        if role_of(tops[0]) == "taps" and all(item.shape != "list" for item in bottoms):
            return None
        is_plain = all(len(words_of(item.name)) == 1 for item in tops + bottoms)
        if not is_plain and all(map(_is_linear_phase, tops + bottoms)):
            return None
    if len(tops) == 1:
        tops = tops * len(bottoms)
    elif len(bottoms) == 1:
        bottoms = bottoms * len(tops)
    if len(tops) != len(bottoms):
        problem = (
            f"{tops[0].label} is given {len(tops)} times and {bottoms[0].label} {len(bottoms)} "
            "times, so the pairs are unclear; keep one filter in the file"
        )
        return [Candidate(form, (replace(tops[0], problem=problem), bottoms[0]))]
    return [Candidate(form, pair, is_sure) for pair in zip(tops, bottoms, strict=True)]


def _responses(items: Sequence[Item], is_alone: bool) -> list[Candidate]:
    """Beside coefficients, a response is only their plot."""
    lists = [item for item in items if item.shape == "list"]
    frequency = next((item for item in lists if role_of(item) == "frequency"), None)
    levels = [
        item
        for item in lists
        if item.role == "level"
        or (not item.role and {"db", "spl", "dbspl"} & set(words_of(item.name)))
    ]
    if not (is_alone and frequency):
        return []
    return [Candidate("response", (frequency, level)) for level in levels if level is not frequency]


def _part(item: Item, axis: str, number: int) -> Item:
    values = (item.rows if axis == "row" else columns_of(item.rows))[number - 1]
    name = f"{item.name and item.name + '.'}{axis}{number}"
    return replace(item, name=name, rows=[values], sizes=(), group=" ".join(stem_of(item)) or None)


def _unbanked(candidate: Candidate, rate_counts: list[int]) -> list[Candidate]:
    """A table with a whole filter in each row or column is that many filters."""
    item, axis = candidate.first, None
    if len(candidate.parts) > 1 or not item.values or is_list(item.rows) or item.role:
        return [candidate]
    if candidate.form in ("list", "sos") and len(item.sizes) == 2:
        outer, inner = item.sizes
        if "*" in inner or _BANK_WORDS & set(words_of(outer)) or len(item.rows) in rate_counts:
            axis = "row"
    if candidate.form == "sos" and len(item.rows[0]) > 6:
        axis = "row"
    elif candidate.form == "list":
        axis = axis or bank_axis(item.rows)
    if not axis:
        return [candidate]
    count = len(item.rows if axis == "row" else item.rows[0])
    return [Candidate(candidate.form, (_part(item, axis, n + 1),)) for n in range(count)]


def rivals(found: list[Candidate], is_workspace: bool) -> list[Candidate]:
    """Those that remain when ingredients, copies and plainly other data are set aside."""
    if any(candidate.form == "response" for candidate in found):
        return [candidate for candidate in found if candidate.form == "response"]
    named = [c for c in found if role_of(c.first) != "unknown" and c.form != "half"]
    ingredients = {name for c in named for part in c.parts for name in part.sources}
    bare = {name for c in named if not stem_of(c.first) for p in c.parts for name in p.sources}
    kept: dict[object, Candidate] = {}
    for candidate in found:
        item = candidate.first
        names = {part.name for part in candidate.parts}
        if role_of(item) == "unknown":
            is_other = any(c.first.shape == "list" for c in named) and _is_other_data(
                item, is_workspace
            )
            if is_other or names <= ingredients:
                continue
        elif stem_of(item) and item.group is None and names <= bare:
            continue
        key = [(p.problem, p.values, p.type, p.fraction_bits) for p in candidate.parts]
        kept.setdefault((candidate.form, repr(key), item.problem and item.line), candidate)
    return list(kept.values())


def _is_other_data(item: Item, is_workspace: bool) -> bool:
    values = item.values
    if item.problem or (len(values) > 2 and len(set(values)) > 1 and is_symmetric(values)):
        return False
    return is_workspace or (are_whole(values) and min(value.real for value in values) >= 0)


def labels_of(found: Sequence[Candidate]) -> list[str]:
    """Names that tell the candidates apart; a repeated name takes its line."""
    names = [candidate.first.label for candidate in found]
    repeated = {name for name in names[:1000] if names.count(name) > 1}
    labels = [
        f"{name}@{max(part.line or 0 for part in c.parts)}" if name in repeated else name
        for name, c in zip(names, found, strict=True)
    ]
    is_plain = len(set(labels)) == len(labels) and all(
        re.fullmatch(r"[\w.@:-]+", x) for x in labels
    )
    return labels if is_plain else [str(number + 1) for number in range(len(found))]


def several(found: Sequence[Candidate]) -> InputError:
    shown, more = (
        found[:_MOST_LISTED],
        f" and {len(found) - _MOST_LISTED} more" * (len(found) > _MOST_LISTED),
    )
    choices = ", ".join(
        f"--pick {label} ({_outline(candidate, label)})"
        for label, candidate in zip(labels_of(found), shown, strict=False)
    )
    names = ", ".join(candidate.first.label for candidate in shown[:6]) + ", ..." * (len(found) > 6)
    return InputError(f"holds several filters or lists ({names}); give one of {choices}{more}")


def _outline(candidate: Candidate, label: str) -> str:
    item = candidate.first
    facts = [item.label] * label.isdecimal() + [f"with {p.label}" for p in candidate.parts[1:]]
    facts += [f"line {item.line}"] * (item.line is not None)
    is_known = not any(part.problem for part in candidate.parts)
    count = sum(len(part.values) for part in candidate.parts)
    return ", ".join([*facts, f"{count} numbers" if is_known else "not evaluated"])


def picked(
    pick: str, listed: list[Candidate], found: list[Candidate], items: list[Item]
) -> Candidate:
    """By number or label among those listed, or else by the names of any items."""
    for number, (label, candidate) in enumerate(zip(labels_of(listed), listed, strict=True), 1):
        if pick in (label, str(number)):
            return candidate
    if "," in pick:
        parts = tuple(_named(name.strip(), items) for name in pick.split(",", 1))
        return Candidate("tf", parts, is_sure=True)
    for is_meant in (
        lambda item: item.name == pick,
        lambda item: item.name.lower() == pick.lower() or stem_of(item) == words_of(pick),
    ):
        if meant := [c for c in found if any(map(is_meant, c.parts))]:
            if len(meant) > 1:
                raise several(listed)
            return meant[0]
    if match := re.fullmatch(r"(?:(.*)\.)?(row|column) ?(\d{1,6})", pick):
        item, axis, number = _named(match[1] or "", items), match[2], int(match[3])
        if not 1 <= number <= len(item.rows if axis == "row" else columns_of(item.rows)):
            raise InputError(f"{item.place} has no {axis} {number}; check --pick")
        return Candidate("sos" if role_of(item) == "sos" else "list", (_part(item, axis, number),))
    return Candidate("list", (_named(pick, items),))


def _named(name: str, items: list[Item]) -> Item:
    usable = [item for item in items if item.values or item.problem]
    same = [item for item in usable if item.name == name] or [
        item for item in usable if item.name.lower() == name.lower()
    ]
    if len({repr(item.rows) for item in same}) > 1:
        raise InputError(f"{same[0].label} is given {len(same)} times; pick the filter by number")
    if not same:
        lists = ", ".join([item.label for item in usable if item.shape == "list"][:_MOST_LISTED])
        raise InputError(
            f"holds nothing named {name!r:.40}, but {lists or 'no list'}; check --pick"
        )
    return same[0]

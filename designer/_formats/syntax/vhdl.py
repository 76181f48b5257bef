"""VHDL: constants, generics and signals with aggregates, and `case` and `select` tables."""

import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from designer._errors import InputError
from designer._formats.items import Item
from designer._formats.nested import Unknown
from designer._formats.numbers import RADIXES, parse_word
from designer._formats.syntax import arithmetic, tables
from designer._formats.syntax.arithmetic import binary, known, number, whole
from designer._formats.syntax.calls import Argument, not_evaluated
from designer._formats.syntax.scope import Scope, Variable, size_of
from designer._formats.syntax.tables import OTHERS, Kind
from designer._formats.syntax.trees import (
    child,
    descendants,
    first,
    line_of,
    note_loose,
    parse,
    parts,
    text_of,
    unparsed,
    unsupported,
)
from designer._formats.words import Word

if TYPE_CHECKING:
    from tree_sitter import Node

_DECLARATIONS = (
    "constant_declaration",
    "signal_declaration",
    "variable_declaration",
    "interface_declaration",
)
_ASSIGNMENTS = (
    "concurrent_simple_signal_assignment", "simple_waveform_assignment", "simple_variable_assignment",
    "concurrent_conditional_signal_assignment", "conditional_signal_assignment",
)  # fmt: skip
_OPERATORS = {"/": "quotient", "rem": "remainder", "mod": "%"}
_SIZED = {
    "to_signed": True,
    "conv_signed": True,
    "conv_std_logic_vector": True,
    "to_unsigned": False,
}
_UNCHANGED = (
    "std_logic_vector",
    "std_ulogic_vector",
    "to_stdlogicvector",
    "to_integer",
    "conv_integer",
)
_BIT_STRING = re.compile(r'(?i)(\d*)([su]?)([boxd]?)"(\w+)"')


def read_vhdl(text: str) -> list[Item]:
    reader = _Reader()
    reader.walk(parse("vhdl", text))
    return reader.scope.items()


def _is_literal(node: "Node") -> bool:
    return node.type in (
        "decimal_integer",
        "decimal_float",
        "based_literal",
        "bit_string_literal",
        "string_literal_std_logic",
    )


def _word(node: "Node | None") -> str:
    """Names are the same in any case."""
    return text_of(node).lower()


def _literal(text: str) -> Any:
    text = text.replace("_", "")
    if based := re.fullmatch(r"(\d+)#(\w+)#", text):
        return int(based[2], int(based[1]))
    string = _BIT_STRING.fullmatch(text)
    if not string:
        value = arithmetic.literal(text)
        return value if "." in text else whole(value)
    radix = RADIXES[string[3].lower() or "b"]
    bits = len(string[4]) * (radix - 1).bit_length()
    try:
        value = parse_word(string[4], radix)
    except InputError:
        raise Unknown(f"has the word {text!r:.40}, which is no number", is_unrelated=True) from None
    if string[2].lower() == "s":
        return Word(arithmetic.wrapped(value, bits), 10, 1, int(string[1] or bits))
    return Word(value, radix, len(string[4]), int(string[1] or bits))


def _innermost(node: "Node") -> "Node":
    while len(inner := parts(node)) == 1 and not _is_literal(node) and not _is_aggregate(node):
        node = inner[0]
    return node


def _is_aggregate(node: "Node") -> bool:
    return node.type == "element_association_list" and (
        len(parts(node)) > 1 or bool(child(parts(node)[0], "=>"))
    )


class _Reader:
    def __init__(self) -> None:
        self.scope = Scope()
        self.kinds: dict[str, Kind] = {}
        """Of objects and of named types."""

    def walk(self, node: "Node") -> None:
        scope = self.scope
        if node.type in _DECLARATIONS:
            self._declaration(node)
        elif node.type in ("type_declaration", "subtype_declaration"):
            self._type(node)
        elif node.type in _ASSIGNMENTS:
            self._assignment(node)
        elif node.type in ("case_statement", "concurrent_selected_signal_assignment"):
            self._case(node)
        elif node.type == "generic_map_aspect":
            self._generics(node)
        elif node.type == "component_declaration":
            return
        elif node.type in ("subprogram_definition", "process_statement"):
            with scope.function(node.id):
                self._children(node)
        elif node.type in (
            "if_statement",
            "elsif_statement",
            "else_statement",
            "case_statement_alternative",
            "generate_body",
            "loop_statement",
            "for_generate_statement",
        ):
            with scope.within(node.id, "loop" in node.type or "for" in node.type):
                self._children(node)
        elif node.is_error:
            whole_parts = [
                c
                for c in node.children
                if not c.has_error and first(c, *_DECLARATIONS, *_ASSIGNMENTS, "type_declaration")
            ]
            for inner in whole_parts:
                self.walk(inner)
            note_loose(scope, [c for c in node.children if c not in whole_parts], _is_literal)
        else:
            self._children(node)

    def _children(self, node: "Node") -> None:
        for inner in node.named_children:
            self.walk(inner)

    def _range(self, node: "Node") -> range:
        indices = tables.span(*(self.value(end) for end in parts(node)))
        if len(indices) > 1 and (indices.step < 0) != bool(child(node, "downto")):
            raise Unknown("has an empty range")
        return indices

    def _indexed(self, kind: Kind, node: "Node | None") -> Kind:
        indices = node and self.scope.attempt(partial(self._range, node))
        return kind._replace(
            is_array=True,
            indices=indices if isinstance(indices, range) else None,
            is_descending=bool(node and child(node, "downto")),
        )

    def _kind(self, node: "Node | None") -> Kind:
        name = node and child(node, "name")
        if not name:
            return Kind()
        mark = _word(name.children[0])
        ranges = [
            n
            for n in descendants(name, lambda n: n.type == "simple_range")
            if n.type == "simple_range"
        ]
        kind = self.kinds.get(mark, Kind(is_array=mark in ("integer_vector", "real_vector")))
        if kind.is_array:
            return self._indexed(kind, ranges[0]) if ranges and kind.indices is None else kind
        if mark not in (
            "signed",
            "unsigned",
            "std_logic_vector",
            "std_ulogic_vector",
            "bit_vector",
        ):
            return (
                kind
                if mark in self.kinds or not ranges or "fixed" in mark
                else self._indexed(kind, ranges[0])
            )
        width = self.scope.attempt(partial(self._range, ranges[0])) if ranges else None
        return Kind(
            len(width) if isinstance(width, range) else None,
            {"signed": True, "unsigned": False}.get(mark),
        )

    def _type(self, node: "Node") -> None:
        name, definition = (
            _word(node.child_by_field_name("type")),
            child(node, "array_type_definition"),
        )
        kind = self._kind(child(definition or node, "subtype_indication"))
        if definition:
            indices = parts(definition)[0]
            kind = self._indexed(kind, first(indices, "simple_range"))
        self.kinds[name] = kind

    def _declaration(self, node: "Node") -> None:
        mark = first(node, "subtype_indication")
        kind, initialiser = self._kind(mark), first(node, "initialiser")
        indices = kind.indices and range(min(kind.indices), max(kind.indices) + 1)
        for name in parts(child(node, "identifier_list") or node)[
            : None if child(node, "identifier_list") else 0
        ]:
            item = tables.typed(_word(name), line_of(name), kind)
            self.kinds[item.name] = kind
            if not initialiser or not parts(initialiser):
                self.scope.declare(item, indices=indices)
                continue
            value = parts(initialiser)[-1]
            item = replace(item, notes=tables.reversal_notes(kind, not first(value, "=>")))
            is_constant = node.type in ("constant_declaration", "interface_declaration")
            self.scope.declare(
                item,
                partial(self._whole, value, kind, node),
                indices=indices,
                is_constant=is_constant,
            )
        for error in node.children:
            if error.is_error and not initialiser:
                self.walk(error)

    def _whole(self, value: "Node", kind: Kind, statement: "Node") -> Any:
        inner = _innermost(value)
        is_list = _is_aggregate(inner) and (kind.is_array or kind == Kind())
        self.scope.saw_list = (is_list or kind.is_array) and sum(
            map(_is_literal, descendants(inner, _is_literal))
        ) > 1
        if statement.has_error:
            raise unparsed(statement)
        return self._aggregate(inner, kind) if is_list else self.value(value)

    def _generics(self, node: "Node") -> None:
        for association in descendants(node, lambda n: n.type == "association_element"):
            if association.type == "association_element" and len(inner := parts(association)) == 2:
                value = self.scope.attempt(partial(self.value, inner[1]), line_of(association))
                if size_of(value) > 2 and _is_aggregate(_innermost(inner[1])):
                    self.scope.variables.append(
                        Variable(Item(_word(inner[0]), line=line_of(association)), value)
                    )

    def _aggregate(self, node: "Node", kind: Kind) -> Any:
        entries, named = [], dict[Any, Any]()
        for association in parts(node):
            *choices, last = parts(association)
            value = self.scope.attempt(partial(self.value, last), line_of(last))
            if not choices:
                entries.append(value)
            for label in self._labels(choices, is_record=not kind.is_array):
                named[label] = value
        if any(isinstance(label, str) and label != OTHERS for label in named):
            return named
        if named.keys() == {OTHERS} and not entries and not kind.is_array:
            if named[OTHERS] != 0:
                raise Unknown("has `others` in a word of no stated width", is_unrelated=True)
            return 0
        return tables.by_index(entries, named, kind)

    def _labels(self, choices: list["Node"], is_record: bool = False) -> list[Any]:
        labels: list[Any] = []
        for choice in choices:
            if choice.type == "choices":
                labels += self._labels(parts(choice), is_record)
            elif choice.type == "simple_range":
                labels += self._range(choice)
                self.scope.charge(len(labels))
            elif _word(choice) == OTHERS or (
                is_record
                and _word(choice).isidentifier()
                and _word(choice) not in self.scope.visible
            ):
                labels.append(_word(choice))
            else:
                labels.append(whole(self.value(choice)))
        return labels

    def _assignment(self, node: "Node") -> None:
        scope, line = self.scope, line_of(node)
        target, value = child(node, "name"), parts(node)[-1]
        if target is None:
            return
        name, *selections = parts(target)
        kind = self.kinds.get(_word(name))
        if (
            "conditional" in node.type
            or len(selections) > 1
            or (selections and kind and not kind.is_array)
        ):
            scope.spoil(_word(name), line)
        elif selections:
            index = selections[0]
            scope.set_entry(
                _word(name),
                lambda: whole(self.value(index)),
                partial(self._whole, value, Kind(bits=1), node),
                line,
            )
        else:
            scope.assign(_word(name), partial(self._whole, value, kind or Kind(), node), line)

    def _case(self, node: "Node") -> None:
        arms: dict[str, list[tuple[list[Any], Any]]] = {}

        def add(name: str, when: "Node", value: "Node") -> None:
            labels = self.scope.attempt(partial(self._labels, parts(when)))
            if not self.kinds.get(name, Kind()).is_array:
                entry = self.scope.attempt(
                    partial(self._whole, value, Kind(bits=1), node), line_of(value)
                )
                arms.setdefault(name, []).append(
                    (labels if isinstance(labels, list) else [None], entry)
                )

        if selected := child(node, "selected_waveforms"):
            name = _word(first(child(node, "select_target") or node, "name"))
            for value, when in zip(parts(selected)[::2], parts(selected)[1::2], strict=False):
                add(name, when, value)
            self.scope.spoil(name, line_of(node))
        for arm in parts(child(node, "case_body") or node):
            for statement in parts(arm) if arm.type == "case_statement_alternative" else ():
                target = child(statement, "name") if statement.type in _ASSIGNMENTS else None
                if target and len(parts(target)) == 1:
                    add(_word(target), parts(arm)[0], parts(statement)[-1])
        for name, entries in arms.items():
            widths = {
                len(text_of(n)) - 2
                for w in descendants(node)
                if w.type == "when_element"
                for n in descendants(w)
                if n.type == "string_literal_std_logic"
            }
            choices = 1 << min(widths.pop(), 32) if len(widths) == 1 else None
            tables.add_case_table(
                self.scope,
                tables.typed(name, line_of(node), self.kinds.get(name, Kind())),
                entries,
                choices,
            )
        self._children(node)

    def value(self, node: "Node") -> Any:
        node = _innermost(node)
        inner, text = parts(node), _word(node)
        if _is_literal(node):
            return _literal(text)
        if _is_aggregate(node):
            return self._aggregate(node, Kind())
        if text in ("'0'", "'1'"):
            return Word(int(text[1]), 2, 1, 1)
        if not node.child_count:
            return self.scope.read(text)
        if node.type == "name":
            return self._applied(_word(inner[0]), inner[1], node)
        if len(inner) == 2 and inner[0].type == "sign":
            value = number(self.value(inner[1]))
            return arithmetic.negated(value) if _word(inner[0]) == "-" else value
        if len(inner) == 3 and inner[1].type in (
            "adding_operator",
            "multiplying_operator",
            "exponentiate",
        ):
            symbol = _word(inner[1])
            operands = [self.scope.attempt(partial(self.value, side)) for side in inner[::2]]
            if unrelated := next(
                (v for v in operands if isinstance(v, Unknown) and v.is_unrelated), None
            ):
                raise unrelated
            if symbol == "&":
                return arithmetic.joined(operands)
            return binary(_OPERATORS.get(symbol, symbol), *map(number, operands))
        raise unsupported(node)

    def _applied(self, name: str, suffix: "Node", node: "Node") -> Any:
        """A call, a conversion, an entry of an array, or an attribute."""
        kind = self.kinds.get(name, Kind())
        if len(parts(node)) > 2:
            self.scope.read(name)
            raise unsupported(node)
        if suffix.type == "attribute":
            if qualified := child(suffix, "parenthesis_expression"):
                return self._whole(qualified, kind, qualified)
            size = len(kind.indices) if kind.indices else None if kind.is_array else kind.bits
            if _word(suffix).lstrip("' ") != "length" or size is None:
                raise unsupported(node)
            return size
        listed = child(suffix, "association_or_range_list")
        arguments = parts(listed) if listed else []
        if name in self.scope.visible:
            values, indices = self.scope.read(name), self.scope.visible[name].indices
            return known(values[(indices or range(0)).index(whole(self.value(arguments[0])))])
        if name in _SIZED and len(arguments) == 2:
            value, bits = (
                whole(self.value(arguments[0])),
                self.scope.attempt(partial(self.value, arguments[1])),
            )
            if not isinstance(bits, int):
                return value
            return Word(arithmetic.wrapped(value, bits, _SIZED[name]), 10, 1, bits)
        if len(arguments) == 1 and name in (*_UNCHANGED, "signed", "real", "integer", "round"):
            value = number(self.value(arguments[0]))
            if name == "signed" and isinstance(value, Word) and value.bits:
                return Word(arithmetic.wrapped(value, value.bits), 10, 1, value.bits)
            if name in ("integer", "round"):
                value = arithmetic.round_away(value)
            return float(value) if name in ("real", "round") else value
        raise not_evaluated(
            self.scope, name, [Argument(None, partial(self.value, a)) for a in arguments]
        )

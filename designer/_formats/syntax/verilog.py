"""Verilog and SystemVerilog: parameters, arrays that are assigned constants, and `case` tables."""

import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from designer._errors import InputError
from designer._formats.items import Item
from designer._formats.nested import Unknown
from designer._formats.numbers import RADIXES, parse_word
from designer._formats.syntax import arithmetic, tables
from designer._formats.syntax.arithmetic import binary, bounded, known, number, whole
from designer._formats.syntax.preprocessor import Preprocessed, open_condition, preprocess
from designer._formats.syntax.scope import Scope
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
    "net_declaration", "data_declaration", "parameter_declaration", "local_parameter_declaration",
    "ansi_port_declaration", "output_declaration", "input_declaration", "parameter_port_declaration",
)  # fmt: skip
_DECLARED = ("net_decl_assignment", "variable_decl_assignment", "param_assignment")
_ASSIGNMENTS = (
    "net_assignment",
    "variable_assignment",
    "operator_assignment",
    "nonblocking_assignment",
)
_CONCATENATIONS = ("concatenation", "constant_concatenation")
_OPERATORS = {"/": "quotient", "%": "remainder", "^": "xor", "<<<": "<<", ">>>": ">>"}
_ATOMS = {"byte": 8, "shortint": 16, "int": 32, "integer": 32, "longint": 64}
_BASED = re.compile(r"(?i)(\d*)'(s?)([hbdo])(\w+)")


def read_verilog(text: str) -> list[Item]:
    source = preprocess(text, lambda _: None, "`")
    root = parse("systemverilog", source.code)
    if root.has_error and not re.search(r"\b(module|package|interface)\b", source.code):
        # A fragment, to be included in a module or in a block of one.
        for frame in (
            "module m; {}\nendmodule",
            "module m; initial begin {}\nend endmodule",
            "module m; initial case (a) {}\nendcase endmodule",
        ):
            if not (framed := parse("systemverilog", frame.replace("{}", source.code))).has_error:
                root = framed
                break
    reader = _Reader(source)
    reader.walk(root)
    return reader.scope.items()


def _is_literal(node: "Node") -> bool:
    return node.type in (
        "integral_number",
        "real_number",
        "unsigned_number",
        "decimal_number",
        "hex_number",
        "binary_number",
    )


def _literal(text: str) -> Any:
    based = _BASED.fullmatch(digits := re.sub(r"[\s_]", "", text))
    if not based:
        return arithmetic.literal(digits)
    try:
        word = parse_word(based[4], RADIXES[based[3].lower()], int(based[1]) if based[1] else None)
    except InputError:
        raise Unknown(f"has the word {text!r:.40}, which is no number") from None
    if word.bits is not None and word.bit_length() > word.bits:
        raise Unknown(f"has the word {text!r:.40}, which does not fit its width")
    return _signed(word) if based[2] else word


def _signed(value: Any) -> Any:
    if isinstance(value, Word) and value.bits:
        return Word(arithmetic.wrapped(value, value.bits), 10, value.digits, value.bits)
    return value


def _innermost(node: "Node") -> "Node":
    """The grammar wraps a value in a node for each level of its rules."""
    while node.child_count == 1 and not _is_literal(node):
        node = node.children[0]
    return node


class _Reader:
    def __init__(self, source: Preprocessed) -> None:
        self.source = source
        self.scope = Scope()
        self.kinds: dict[str, Kind] = {}
        """Of variables and of named types."""
        self.owner = ""
        """The module or the function that is being read."""

    def walk(self, node: "Node") -> None:
        scope = self.scope
        if node.type in _DECLARATIONS or node.type in _ASSIGNMENTS:
            branches = self.source.branches
            outer, scope.branch = (
                scope.branch,
                (*scope.branch, *branches[min(line_of(node), len(branches) - 1)]),
            )
            self._declaration(node) if node.type in _DECLARATIONS else self._assignment(node)
            scope.branch = outer
        elif node.type in ("module_declaration", "function_body_declaration"):
            outer_owner = self.owner
            self.owner = text_of(
                node.child_by_field_name("name") or first(node, "simple_identifier")
            )
            if kind := child(node, "implicit_data_type", "data_type_or_void"):
                self.kinds[self.owner] = self._kind(kind, [])
            with scope.function(node.id):
                self._children(node)
            self.owner = outer_owner
        elif node.type == "case_statement":
            self._case(node)
        elif node.type in (
            "conditional_statement",
            "if_generate_construct",
            "case_item",
            "case_generate_item",
        ):
            for inner in parts(node):
                with scope.within(inner.id):
                    self.walk(inner)
        elif node.type in ("loop_statement", "loop_generate_construct"):
            with scope.within(node.id, is_loop=True):
                self._children(node)
        elif node.type == "named_parameter_assignment" and len(parts(node)) == 2:
            self._declare(parts(node)[0], parts(node)[1], Kind(), is_visible=False)
        elif node.type == "system_tf_call" and text_of(node).startswith("$readmem"):
            for name in descendants(node):
                scope.spoil(
                    text_of(name) * (name.type == "simple_identifier"),
                    line_of(node),
                    "is filled from another file",
                )
        elif node.is_error:
            whole_parts = [
                c
                for c in node.children
                if c.child_count and not c.has_error and first(c, *_ASSIGNMENTS, *_DECLARATIONS)
            ]
            for inner in whole_parts:
                self.walk(inner)
            note_loose(scope, [c for c in node.children if c not in whole_parts], _is_literal)
        elif "expression" not in node.type or node.has_error:
            self._children(node)

    def _children(self, node: "Node") -> None:
        for inner in node.named_children:
            self.walk(inner)

    def _range(self, dimension: "Node") -> range:
        ends = [self.value(end) for end in parts(child(dimension, "constant_range") or dimension)]
        return tables.span(*ends) if len(ends) == 2 else range(bounded(whole(ends[0])))

    def _kind(self, node: "Node | None", unpacked: list["Node"]) -> Kind:
        nodes = list(descendants(node, lambda n: n.type.endswith("dimension"))) if node else []
        words = [text_of(n) for n in nodes if not n.child_count]
        packed = [n for n in nodes if n.type == "packed_dimension"]
        kind = next((self.kinds[w] for w in words if w in self.kinds), Kind())
        if atom := next((_ATOMS[w] for w in words if w in _ATOMS), None):
            kind = Kind(atom, "unsigned" not in words)
        elif packed and kind == Kind():
            width = self.scope.attempt(partial(self._range, packed.pop()))
            kind = Kind(len(width) if isinstance(width, range) else None, "signed" in words)
        for dimension in [*unpacked, *packed][:1]:
            indices = self.scope.attempt(partial(self._range, dimension))
            if isinstance(indices, range):
                kind = kind._replace(is_array=True, indices=indices, is_descending=indices.step < 0)
            else:
                kind = kind._replace(
                    is_array=True, is_descending=bool(re.search(r":\s*0\s*\]", text_of(dimension)))
                )
        return kind

    def _declaration(self, node: "Node") -> None:
        if inner := child(node, *_DECLARATIONS):
            self._declaration(inner)
            return
        if definition := child(node, "type_declaration"):
            unpacked = [c for c in definition.children if c.type == "unpacked_dimension"]
            name = text_of(definition.child_by_field_name("type_name"))
            self.kinds[name] = self._kind(child(definition, "data_type"), unpacked)
            return
        found = [n for n in descendants(node, lambda n: n.type in _DECLARED) if n.type in _DECLARED]
        kind = next(
            (c for c in parts(node) if re.search("type_or|data_type|header|port_type", c.type)),
            None,
        )
        for declared in found or [node]:
            name = declared.child_by_field_name("port_name") or child(declared, "simple_identifier")
            listed = (
                next((c for c in parts(node) if c.type.startswith("list_of")), None)
                if not found
                else None
            )
            names = (
                [name]
                if name
                else [c for c in parts(listed) if c.type == "simple_identifier"]
                if listed
                else []
            )
            unpacked = [c for c in declared.children if c.type == "unpacked_dimension"]
            value = parts(declared)[-1] if child(declared, "=") else None
            for each in names:
                self._declare(each, value, self._kind(kind, unpacked), statement=node)
        for error in node.children:
            if error.is_error:
                self.walk(error)

    def _declare(
        self,
        name: "Node",
        value: "Node | None",
        kind: Kind,
        is_visible: bool = True,
        statement: "Node | None" = None,
    ) -> None:
        item = tables.typed(text_of(name), line_of(name), kind)
        indices = kind.indices and range(min(kind.indices), max(kind.indices) + 1)
        outer = self.scope.visible.get(item.name)
        if value is None:
            self.scope.declare(item, indices=indices)
        else:
            item = self._listed(item, value, kind)
            self.scope.declare(
                item, partial(self._whole, value, kind, statement or value), indices=indices
            )
        if is_visible:
            self.kinds[item.name] = kind
        elif outer:
            self.scope.visible[item.name] = outer

    def _listed(self, item: Item, value: "Node", kind: Kind) -> Item:
        inner = _innermost(value)
        if inner.type in _CONCATENATIONS and not kind.is_array and len(parts(inner)) > 2:
            return replace(item, word_bits=None, is_signed=None, is_order_open=True)
        return replace(item, notes=tables.reversal_notes(kind, not child(inner, ":")))

    def _whole(self, value: "Node", kind: Kind, statement: "Node") -> Any:
        """The value of a whole variable, which may be a list."""
        inner = _innermost(value)
        is_list = inner.type == "assignment_pattern" or (
            inner.type in _CONCATENATIONS and (kind.is_array or len(parts(inner)) > 2)
        )
        is_constant = not any(
            n.type == "simple_identifier"
            and getattr(self.scope.visible.get(text_of(n)), "value", 0) is None
            for n in descendants(inner)
        )
        self.scope.saw_list = (
            is_list and is_constant and sum(map(_is_literal, descendants(inner, _is_literal))) > 1
        )
        if statement.has_error:
            raise unparsed(statement)
        if line := open_condition(self.source, line_of(value), value.end_point[0] + 1):
            raise Unknown("depends on an `ifdef or an `include that the file does not settle", line)
        if not is_list:
            return self.value(value)
        if inner.type in _CONCATENATIONS:
            words = [self.value(part) for part in parts(inner)]
            if kind.is_array:
                return tables.by_index(words, {}, kind)
            return (
                words
                if len({getattr(word, "bits", None) for word in words}) == 1 and words[0].bits > 1
                else arithmetic.joined(words)
            )
        return self._pattern(inner, kind)

    def _pattern(self, node: "Node", kind: Kind) -> Any:
        values = parts(node)
        if child(node, ":"):
            keys = [
                OTHERS if text_of(key) == "default" else whole(self.value(key))
                for key in values[::2]
            ]
            return tables.by_index(
                [], dict(zip(keys, map(self.value, values[1::2]), strict=True)), kind
            )
        if child(node, "{"):
            count = whole(self.value(values[0]))
            bounded(count * len(values[1:]))
            return tables.by_index([self.value(value) for value in values[1:]] * count, {}, kind)
        return tables.by_index(
            [self.scope.attempt(partial(self.value, v), line_of(v)) for v in values], {}, kind
        )

    def _target(self, node: "Node") -> tuple[str, list["Node"]]:
        """The name that is assigned to, and its indices."""
        target = parts(node)[0]
        select = child(target, "select", "constant_select")
        indices = (
            [i for s in parts(select) for i in (parts(s) if "bit_select" in s.type else [s])]
            if select
            else []
        )
        return text_of(first(target, "simple_identifier")), indices

    def _assignment(self, node: "Node") -> None:
        scope, line, value = self.scope, line_of(node), parts(node)[-1]
        name, indices = self._target(node)
        kind = self.kinds.get(name)
        if (
            text_of(child(node, "assignment_operator")) not in ("", "=")
            or node.has_error
            or len(indices) > 1
        ):
            scope.spoil(name, line)
        elif indices and (kind is None or kind.is_array):
            compute = partial(self._whole, value, Kind(), node)
            scope.set_entry(name, lambda: whole(self.value(indices[0])), compute, line)
        elif indices or scope.loops:
            scope.spoil(name, line)
        else:
            scope.assign(name, partial(self._whole, value, kind or Kind(), node), line)
            if variable := scope.visible.get(name):
                variable.item = self._listed(variable.item, value, kind or Kind())

    def _case(self, node: "Node") -> None:
        arms: dict[str, list[tuple[list[Any], Any]]] = {}
        widths = set()
        for arm in (c for c in node.children if c.type == "case_item"):
            labels = [
                self.scope.attempt(partial(self.value, c))
                for c in arm.children
                if c.type == "case_item_expression"
            ]
            widths |= {getattr(label, "bits", None) for label in labels}
            is_nested = lambda n: (
                n.type
                in (*_ASSIGNMENTS, "jump_statement", "case_statement", "conditional_statement")
            )  # noqa: E731
            for statement in descendants(arm, is_nested):
                if statement.type in (*_ASSIGNMENTS, "jump_statement") and parts(statement):
                    name, indices = (
                        (self.owner, [])
                        if statement.type == "jump_statement"
                        else self._target(statement)
                    )
                    if not indices and not self.kinds.get(name, Kind()).is_array:
                        compute = partial(self._whole, parts(statement)[-1], Kind(), node)
                        arms.setdefault(name, []).append(
                            (labels or [OTHERS], self.scope.attempt(compute, line_of(statement)))
                        )
        choices = 1 << min(bits, 32) if len(widths) == 1 and (bits := widths.pop()) else None
        for name, entries in arms.items():
            label = (
                name if name == self.owner or self.owner in ("", "m") else f"{self.owner}.{name}"
            )
            tables.add_case_table(
                self.scope,
                tables.typed(label, line_of(node), self.kinds.get(name, Kind())),
                entries,
                choices,
            )
        self._children(node)

    def value(self, node: "Node") -> Any:
        node = _innermost(node)
        inner = parts(node)
        if _is_literal(node):
            return _literal(text_of(node))
        if node.type == "simple_identifier":
            return self._name(text_of(node))
        if text_of(node) == "'0":
            return 0
        if node.type == "assignment_pattern":
            return self._pattern(node, Kind())
        if node.type in _CONCATENATIONS:
            return arithmetic.joined([self.value(part) for part in inner])
        if node.type.endswith("multiple_concatenation"):
            return arithmetic.joined([self.value(inner[1])] * bounded(whole(self.value(inner[0]))))
        if node.children and node.children[0].type == "(" and len(inner) == 1:
            return self.value(inner[0])
        if len(inner) == 2 and inner[0].type == "unary_operator" and text_of(inner[0]) in "+-":
            value = number(self.value(inner[1]))
            return arithmetic.negated(value) if text_of(inner[0]) == "-" else value
        if len(inner) == 2 and (symbol := text_of(node.child_by_field_name("operator"))):
            operands = [self.scope.attempt(partial(self.value, side)) for side in inner]
            if unrelated := next(
                (v for v in operands if isinstance(v, Unknown) and v.is_unrelated), None
            ):
                raise unrelated
            return binary(_OPERATORS.get(symbol, symbol), *map(number, operands))
        if node.type == "system_tf_call" and text_of(inner[0]) in ("$signed", "$rtoi"):
            value = number(self.value(inner[1]))
            return _signed(value) if text_of(inner[0]) == "$signed" else int(value)
        if node.type in ("cast", "constant_cast") and text_of(inner[0]) == "signed":
            return _signed(self.value(inner[1]))
        if node.type in ("cast", "constant_cast") and isinstance(
            bits := self.scope.attempt(partial(self.value, inner[0])), int
        ):
            return Word(arithmetic.wrapped(whole(self.value(inner[1])), bits), 10, 1, bits)
        if (
            len(inner) == 2
            and "select" in inner[1].type
            and (index := child(inner[1], "bit_select", "constant_bit_select"))
        ):
            variable = self.scope.visible.get(text_of(inner[0]))
            if variable and variable.indices and len(parts(index)) == len(parts(inner[1])) == 1:
                position = variable.indices.index(whole(self.value(parts(index)[0])))
                return known(self.scope.read(text_of(inner[0]))[position])
        for name in descendants(node):
            if name.type == "simple_identifier" and text_of(name) in self.scope.visible:
                self.scope.read(text_of(name))
        raise unsupported(node)

    def _name(self, name: str) -> Any:
        """A constant has the sign that its declaration gives it."""
        value, kind = self.scope.read(name), self.kinds.get(name, Kind())
        if isinstance(value, int) and kind.bits and kind.is_signed:
            return Word(arithmetic.wrapped(value, kind.bits), 10, 1, kind.bits)
        return value

"""C and C++: declarations, macros, and whatever may change them afterwards."""

import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from designer._formats.cmsis import type_fraction_bits
from designer._formats.items import Item
from designer._formats.nested import Unknown, is_number
from designer._formats.syntax.arithmetic import bounded, whole
from designer._formats.syntax.c_values import Values, converted, integer_bits, is_type, is_unsigned
from designer._formats.syntax.calls import Passed, spoil_passed
from designer._formats.syntax.preprocessor import (
    Macro,
    open_condition,
    preprocess,
    without_comments,
)
from designer._formats.syntax.scope import Scope, Variable, size_of
from designer._formats.syntax.trees import (
    descendants,
    first,
    line_of,
    note_loose,
    parse,
    parts,
    text_of,
    unparsed,
)

if TYPE_CHECKING:
    from tree_sitter import Node

_NOT_SYNTAX = (
    # Compilers' attributes, which the grammar would take for the name.
    (re.compile(r"\b(?:__attribute__|__declspec|alignas|_Alignas|__ALIGNED|_Pragma)\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"), ""),
    (re.compile(r"(?<=\])[ \t]+[A-Z_]\w*(?:\([^()\n]*\))?(?=\s*=\s*\{)"), ""),
    # Java's and C#'s arrays.
    (re.compile(r"(?<=\w)[ \t]*((?:\[\])+)[ \t]*([A-Za-z_]\w*)(?=\s*=)"), r" \2\1"),
    (re.compile(r"\bnew[ \t]+\w+[ \t]*(?:\[\d*\])+(?=\s*\{)"), ""),
    (re.compile(r"\b(?:public|private|protected|final|readonly)[ \t]+(?=\w)"), ""),
)  # fmt: skip
_LOOPS = ("for_statement", "for_range_loop", "while_statement", "do_statement")
_CONDITIONS = ("if_statement", "else_clause", "case_statement", "conditional_expression")
_WHOLE = ("declaration", "definition", "statement", "specifier", "specification")


def read_c(text: str) -> list[Item]:
    return _Reader(text).read()


def _is_literal(node: "Node") -> bool:
    return node.type == "number_literal"


def _base_name(node: "Node") -> str:
    """The variable that an expression such as `*p++` or `&f.h[2]` leads into."""
    return text_of(first(node, "identifier", "field_identifier"))


class _Reader:
    def __init__(self, text: str) -> None:
        self.scope = Scope()
        self.values = Values(self.scope)
        self.lines = without_comments(text).split("\n")
        self.source = preprocess(text, self._decide)
        self.structures: dict[str, list[str]] = {}
        self.functions: dict[str, list[Variable]] = {}
        self.passed: list[Passed] = []
        self.ingredients: set[str] = set()

    def read(self) -> list[Item]:
        code = self.source.code
        for pattern, plain in _NOT_SYNTAX:
            code = pattern.sub(
                lambda m, plain=plain: m.expand(plain) + "\n" * m[0].count("\n"), code
            )  # type: ignore[misc]
        if not re.search(r"[=;]", code) and re.search(r"\d", code):
            # A fragment, to be included between braces elsewhere.
            is_braced = code.lstrip().startswith("{") and code.rstrip().endswith("}")
            code = f"auto list[] = {'{' * (not is_braced)}{code.rstrip()}{'}' * (not is_braced)}"
        self._walk(parse("cpp", f"{code};"))
        spoil_passed(self.scope, self.passed, self.functions)
        for macro in self.source.macros:
            self._macro(macro)
        return sorted(self.scope.items(), key=lambda item: item.line or 0)

    def _snippet(self, text: str) -> Any:
        entries = first(parse("cpp", f"int x[] = {{{text}}};"), "initializer_list")
        if entries is None or entries.end_byte < len(text.encode()) + 12:
            return Unknown("cannot be parsed")
        return self.scope.attempt(partial(self.values.of, entries))

    def _decide(self, condition: str) -> bool | None:
        value = self._snippet(condition)
        return bool(value[0]) if isinstance(value, list) and value and is_number(value[0]) else None

    def _macro(self, macro: Macro) -> None:
        if macro.arguments is not None or not re.search(r"(?<!\w)\d", macro.body):
            return
        value = self._snippet(macro.body)
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        if isinstance(value, Unknown) or size_of(value) > 1:
            if (
                size_of(value) > 1
                and not re.fullmatch(r"(?:[^A-Za-z_]|(?<=[\w.])\w)*", macro.body)
                and not all(map(is_number, value))
            ):
                return  # code or a structure's fields, which count where they are expanded
            value = Unknown(value.reason, macro.line) if isinstance(value, Unknown) else value
        is_part = macro.name in self.ingredients and size_of(value) > 1
        item = Item(macro.name, line=macro.line, role="part" if is_part else None)
        self.scope.variables.append(Variable(item, value))

    def _walk(self, node: "Node") -> None:
        scope = self.scope
        if node.type in ("declaration", "field_declaration", "expression_statement"):
            outer, scope.branch = scope.branch, (*scope.branch, *self._branch(node))
            self._statement(node)
            scope.branch = outer
        elif node.type == "function_definition":
            self._function(node)
        elif node.type == "type_definition":
            self._typedef(node)
        elif node.type in ("struct_specifier", "class_specifier"):
            self._structure(node, text_of(node.child_by_field_name("name")))
        elif node.type == "enumerator":
            if value := node.child_by_field_name("value"):
                scope.declare(
                    Item(text_of(node.children[0]), line=line_of(node)),
                    partial(self.values.of, value),
                )
        elif node.type in _LOOPS + _CONDITIONS:
            with scope.within(node.id, node.type in _LOOPS):
                self._children(node)
        elif node.type in ("assignment_expression", "update_expression"):
            self._assignment(node)
        elif node.type == "call_expression":
            self._call(text_of(node.children[0]), node.children[-1], node)
        elif node.type == "initializer_list":
            self._bare_list(node)
        elif node.is_error:
            self._error(node)
        else:
            self._children(node)

    def _branch(self, node: "Node") -> tuple[Any, ...]:
        return self.source.branches[min(line_of(node), len(self.source.branches) - 1)]

    def _children(self, node: "Node") -> None:
        for inner in node.named_children:
            self._walk(inner)

    def _error(self, node: "Node") -> None:
        note_loose(
            self.scope, [c for c in node.children if not c.type.endswith(_WHOLE)], _is_literal
        )
        for inner in node.named_children:
            if inner.type.endswith(_WHOLE):
                self._walk(inner)

    def _bare_list(self, node: "Node") -> None:
        """One that is returned, or handed to a call."""
        value = self.scope.attempt(partial(self.values.of, node), line_of(node))
        if size_of(value) > 3:
            self.scope.variables.append(Variable(Item("list", line=line_of(node)), value))

    def _statement(self, node: "Node") -> None:
        if node.type == "expression_statement":
            if node.children[0].type == "comma_expression" and not first(node, "identifier"):
                note_loose(self.scope, [node], _is_literal)
            self._children(node)
            return
        declarators = node.children_by_field_name("declarator")
        for inner in node.named_children:
            if inner.type.endswith("specifier") or (inner.is_error and first(inner, "=")):
                self._walk(inner)
        start = declarators[0].start_byte - node.start_byte if declarators else 0
        kind = (node.text or b"")[:start].decode(errors="replace")
        for declarator in declarators:
            value = declarator.child_by_field_name("value")
            if declarator.type != "init_declarator":
                after = [
                    c
                    for c in node.children_by_field_name("default_value")
                    if c.start_byte > declarator.start_byte
                ]
                is_last = (
                    not any(
                        declarator.start_byte < d.start_byte < after[0].start_byte
                        for d in declarators
                    )
                    if after
                    else False
                )
                value = after[0] if is_last else None
            self._declarator(node, declarator, value, kind)

    def _declarator(self, statement: "Node", node: "Node", value: "Node | None", kind: str) -> None:
        head = node.child_by_field_name("declarator") if node.type == "init_declarator" else node
        if head is None:
            return
        if head.type == "function_declarator":
            self._prototype(head)
            return
        # An unknown macro before the name can make the grammar take that for the name.
        before, _, _ = text_of(head).partition("[")
        *others, name = re.findall(r"\w+", before) or [""]
        kind = self.values.resolved(" ".join([kind.rpartition("}")[2], *others]))
        line = line_of(head) + before.count("\n")
        written = (
            self.lines[line - 1].partition(name)[2].partition("=")[0]
            if line <= len(self.lines) and name
            else ""
        )
        sizes = re.findall(r"\[([^\]]*)\]", written[:400])[: text_of(head).count("[")]
        item = Item(
            name,
            line=line,
            type=" ".join(kind.split())[:200],
            sizes=tuple(sizes or [""] * text_of(head).count("[")),
        )
        if bits := integer_bits(kind):
            item = replace(item, word_bits=bits, is_signed=not is_unsigned(kind))
        counts = [
            self.scope.attempt(partial(self._count, d.child_by_field_name("size")))
            for d in reversed(list(descendants(head, lambda n: n.type.endswith("expression"))))
            if d.type == "array_declarator"
        ]
        facts: dict[str, Any] = {"is_constant": bool(re.search(r"\bconst(expr)?\b", kind))}
        if len(counts) == 1 and isinstance(counts[0], int):
            facts["indices"] = range(counts[0])
        if value is None:
            self.scope.declare(item, **facts)
            return
        if value.type == "argument_list" and (
            len(parts(value)) != 1
            or not (is_type(kind) and "<" not in kind or parts(value)[0].type == "initializer_list")
        ):
            self._call(f"new {kind}", value, statement)
            self.scope.declare(item, **facts)
            return
        self._initialised(statement, item, value, counts, facts, "*" in before or "&" in before)

    def _count(self, size: "Node | None") -> int | None:
        return None if size is None else bounded(whole(self.values.of(size)))

    def _initialised(
        self,
        statement: "Node",
        item: Item,
        value: "Node",
        counts: list[Any],
        facts: dict[str, Any],
        is_pointer: bool,
    ) -> None:
        target = self.scope.visible.get(_base_name(value))
        if is_pointer and not counts and target and not first(value, "initializer_list"):
            self.scope.declare(item, **facts).points_to = target
            return
        first_line, last_line = line_of(value), value.end_point[0] + 1
        self.scope.charge(last_line - first_line)
        macros = {
            name for n in range(first_line, last_line + 1) for name in self.source.uses.get(n, ())
        }
        self.ingredients |= macros

        def compute() -> Any:
            self.scope.saw_list = value.type == "initializer_list" and bool(
                first(value, "number_literal")
            )
            if line := open_condition(self.source, line_of(statement), last_line):
                raise Unknown(
                    "depends on an #if or an #include that the file does not settle", line
                )
            if (after := value.parent and value.parent.next_sibling) and after.is_error:
                raise unparsed(after)
            result = self.values.of(parts(value)[0] if value.type == "argument_list" else value)
            return self._shaped(result, item, counts)

        variable = self.scope.declare(replace(item, sources=frozenset(macros)), compute, **facts)
        if "arm_" in item.type and value.type == "initializer_list":
            self._routine(
                item.type,
                [parts(p)[-1] if p.type == "initializer_pair" else p for p in parts(value)],
            )
        if variable.value is not None:
            for call in descendants(value, lambda n: n.type == "call_expression"):
                if call.type == "call_expression":
                    self._walk(call)

    def _shaped(self, value: Any, item: Item, counts: list[Any]) -> Any:
        fields = next(
            (self.structures[w] for w in re.findall(r"\w+", item.type) if w in self.structures),
            None,
        )
        if fields and isinstance(value, list):

            def named(entries: Any) -> Any:
                is_plain = isinstance(entries, list) and len(entries) <= len(fields)
                return dict(zip(fields, entries, strict=False)) if is_plain else entries

            return list(map(named, value)) if counts else named(value)
        if not isinstance(value, list):
            return converted(value, item.type)
        if not counts and len(value) == 1:
            value = value[0]
        if counts and all(isinstance(count, int) for count in counts[1:]) and len(counts) == 2:
            width = counts[1]
            if width and all(map(is_number, value)) and len(value) % width == 0:
                value = [value[i : i + width] for i in range(0, len(value), width)]
            self.scope.charge(len(value) * width)
            value = [
                row + [0] * (width - len(row)) if isinstance(row, list) else row for row in value
            ]
        if counts and isinstance(counts[0], int) and counts[0] != len(value) and any(_flat(value)):
            raise Unknown(f"is declared with {counts[0]} entries but has {len(value)}")
        return converted(value, item.type)

    def _typedef(self, node: "Node") -> None:
        kind, name = (
            node.child_by_field_name("type"),
            text_of(node.child_by_field_name("declarator")),
        )
        if kind and kind.child_by_field_name("body"):
            if kind.type == "enum_specifier":
                self._walk(kind)
            else:
                self._structure(kind, name)
        elif (tag := text_of(kind).removeprefix("struct").strip()) in self.structures:
            self.structures[name] = self.structures[tag]
        else:
            self.values.types[name] = self.values.resolved(text_of(kind))[:200]

    def _structure(self, node: "Node", name: str) -> None:
        body = node.child_by_field_name("body")
        if body is None:
            return
        members = [
            m
            for m in body.named_children
            if m.type == "field_declaration" and "static" not in text_of(m)[:20]
        ]
        declarators = [d for m in members for d in m.children_by_field_name("declarator")]
        self.structures[name] = [
            _base_name(d) for d in declarators if d.type != "function_declarator"
        ]
        for inner in body.named_children:
            if inner.type != "field_declaration" or inner.child_by_field_name("default_value"):
                self._walk(inner)

    def _arguments(self, declarator: "Node | None") -> list[Variable]:
        listed = declarator and first(declarator, "parameter_list")
        arguments = []
        for node in parts(listed) if listed else ():
            argument = self.scope.hide(_base_name(node), line_of(node))
            is_copied = not re.search(r"[*&\[]", text_of(node))
            argument.is_constant = is_copied or bool(re.match(r"[^*]*\bconst\b", text_of(node)))
            arguments.append(argument)
        return arguments

    def _prototype(self, node: "Node") -> None:
        with self.scope.function(node.id):
            arguments = self._arguments(node)
        if all(argument.is_constant for argument in arguments):
            self.functions.setdefault(_base_name(node), arguments)

    def _function(self, node: "Node") -> None:
        declarator = node.child_by_field_name("declarator")
        with self.scope.function(node.id):
            name = re.findall(r"\w+", text_of(declarator).partition("(")[0])[-1:]
            self.functions["".join(name)] = self._arguments(declarator)
            self._children(node)

    def _assignment(self, node: "Node") -> None:
        scope, line = self.scope, line_of(node)
        target, value = parts(node)[0], node.child_by_field_name("right")
        name, is_plain = (
            _base_name(target),
            bool(value) and text_of(node.child_by_field_name("operator")) == "=",
        )
        inner = parts(target)
        variable = scope.visible.get(name)
        kind = variable.item.type if variable else ""
        if value and value.type != "initializer_list":
            self._walk(value)
        if not value or not is_plain:
            if not (
                target.type == "identifier"
                and variable
                and (variable.points_to or variable.is_argument)
            ):
                scope.spoil(name, line)
        elif target.type == "identifier":
            pointee = scope.visible.get(_base_name(value))
            if (
                variable
                and pointee
                and pointee.item.sizes
                and not pointee.points_to
                and value.type != "subscript_expression"
                and not first(value, "subscript_expression")
                or variable
                and pointee
                and pointee.item.sizes
                and text_of(value).startswith("&")
            ):
                variable.points_to = pointee
            else:
                scope.assign(name, lambda: converted(self.values.of(value), kind), line)
        elif target.type == "subscript_expression" and inner[0].type == "identifier":
            scope.set_entry(
                name,
                lambda: whole(self.values.of(parts(inner[1])[0])),
                lambda: converted(self.values.of(value), kind),
                line,
            )
        elif variable and (
            variable.is_argument or variable.points_to or variable.value is not None
        ):
            scope.spoil(name, line)
        elif target.type == "field_expression":
            scope.assign(
                re.sub(r"\s", "", text_of(target)).replace("->", "."),
                partial(self.values.of, value),
                line,
            )
        elif target.type == "subscript_expression" and inner[0].type == "field_expression":
            path = re.sub(r"\s", "", text_of(inner[0])).replace("->", ".")
            scope.set_entry(
                path,
                lambda: whole(self.values.of(parts(inner[1])[0])),
                partial(self.values.of, value),
                line,
            )
        else:
            scope.spoil(name, line)

    def _call(self, function: str, arguments: "Node", call: "Node") -> None:
        name = function if function.startswith("new ") else re.split(r"\.|->|::", function)[-1]
        if name.startswith("arm_") and "_init" in name:
            self._routine(name, parts(arguments))
        is_statement = bool(call.parent and call.parent.type == "expression_statement")
        for position, argument in enumerate(parts(arguments)):
            is_entry = first(
                argument, "subscript_expression", "sizeof_expression"
            ) and "&" not in text_of(argument)
            variable = self.scope.visible.get(_base_name(argument))
            if (
                variable
                and not is_entry
                and (
                    variable.item.sizes
                    or variable.holds_list
                    or variable.points_to
                    or variable.is_argument
                )
            ):
                if (
                    variable.is_argument
                    or variable.points_to
                    or variable.entries
                    or variable.value is not None
                    or not name.startswith("arm_")
                ):
                    self.passed.append(
                        Passed(name, position, variable, line_of(call), is_statement)
                    )
            self._walk(argument)

    def _routine(self, name: str, arguments: list["Node"]) -> None:
        """CMSIS's structures and `init` calls say what their coefficients are, and their shift."""
        bits = type_fraction_bits(name)
        shift = self.scope.attempt(partial(self.values.of, arguments[-1])) if arguments else None
        is_shifted = (
            "biquad" in name and bits is not None and isinstance(shift, int) and 0 <= shift <= bits
        )
        for argument in arguments:
            names = [text_of(n) for n in descendants(argument) if n.type == "identifier"]
            variable = next((self.scope.visible[n] for n in names if n in self.scope.visible), None)
            if variable and variable.item.sizes:
                scale = (bits or 0) - shift if is_shifted and isinstance(shift, int) else None
                variable.item = replace(
                    variable.item, type=f"{variable.item.type} {name}", fraction_bits=scale
                )


def _flat(value: list[Any]) -> list[Any]:
    return [
        cell for entry in value for cell in (_flat(entry) if isinstance(entry, list) else [entry])
    ]

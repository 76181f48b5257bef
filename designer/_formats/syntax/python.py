"""Python and NumPy, by the standard library's parser. Nothing is imported or run."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from designer._formats.items import Item
from designer._formats.names import speaks_of_a_filter
from designer._formats.nested import Unknown, is_number
from designer._formats.syntax import arithmetic, calls
from designer._formats.syntax.arithmetic import array, binary, bounded, known, mapped, number, whole
from designer._formats.syntax.calls import Argument, Passed
from designer._formats.syntax.scope import Scope, Variable, size_of

_OPERATORS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%",
    ast.Pow: "**", ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|",
}  # fmt: skip
_CHANGING_METHODS = {
    "append", "extend", "insert", "pop", "remove", "reverse", "sort", "clear", "fill", "resize",
    "put", "update", "setdefault", "partition", "__setitem__",
}  # fmt: skip


def _typed(value: Any, kind: str) -> Any:
    if re.search("float|double|complex", kind):
        return value
    integer = re.search(r"(u?)int(\d*)", kind)
    if not integer:
        raise Unknown(f"has the type {kind!s:.40}, which is not evaluated")
    bits, is_signed = int(integer[2] or 64), not integer[1]
    return mapped(lambda v: arithmetic.wrapped(math.trunc(v), bits, is_signed), value)


def _rounded(value: Any, digits: int | None = None) -> Any:
    return mapped(lambda v: round(v, None if digits is None else min(max(digits, -99), 99)), value)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(mapped, function) for name, function in arithmetic.ELEMENTWISE.items()},
    **dict.fromkeys(("array", "asarray", "tensor", "matrix"), lambda v: array(v)),
    **dict.fromkeys(("list", "tuple", "tolist"), lambda v: v.tolist() if isinstance(v, np.ndarray) else [*v]),
    **dict.fromkeys(("flatten", "ravel"), lambda v: array(v).ravel()),
    **dict.fromkeys(("round", "around", "rint"), _rounded),
    **dict.fromkeys(("concatenate", "hstack"), lambda v: np.concatenate([np.atleast_1d(array(p)) for p in v])),
    **dict.fromkeys(("flip", "flipud"), lambda v: array(v).reshape(len(v))[::-1]),
    **{kind: partial(_typed, kind=kind) for kind in ("float", "float32", "float64", "int", "int8", "int16", "int32", "int64")},
    "sum": lambda v: array(v).reshape(len(v)).sum(), "max": lambda v: array(v).reshape(len(v)).max(),
    "len": len, "reversed": lambda v: [*v][::-1], "copy": lambda v: v.copy(),
    "convolve": arithmetic.convolved, "reshape": lambda v, *shape: array(v).reshape(*shape),
    "zeros": lambda n: arithmetic.filled(n if isinstance(n, list) else [n], 0),
    "ones": lambda n: arithmetic.filled(n if isinstance(n, list) else [n], 1),
}  # fmt: skip


def parsed(text: str) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text)
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        return None


def read_python(text: str, module: ast.Module, is_surely_python: bool) -> list[Item]:
    """A file that could as well be MATLAB is not evaluated where the two differ."""
    reader = _Reader(text, is_surely_python)
    reader.block(module.body)
    calls.spoil_passed(reader.scope, reader.passed, reader.functions)
    return reader.scope.items()


def _name(node: ast.AST) -> str | None:
    """Of a variable or of an attribute, such as `self.taps`."""
    if isinstance(node, ast.Attribute):
        return (owner := _name(node.value)) and f"{owner}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def _base(node: ast.AST) -> str:
    while isinstance(node, ast.Subscript | ast.Starred):
        node = node.value
    return _name(node) or ""


def _function(node: ast.AST) -> str:
    if not isinstance(node, ast.Call):
        return ""
    return node.func.attr if isinstance(node.func, ast.Attribute) else _name(node.func) or ""


def _own_nodes(statement: ast.stmt) -> Iterator[ast.AST]:
    """Those of its expressions, without the statements in its body."""
    for node in ast.iter_child_nodes(statement):
        if not isinstance(node, ast.stmt | ast.ExceptHandler | ast.match_case):
            yield from ast.walk(node)


class _Reader:
    def __init__(self, text: str, is_surely_python: bool) -> None:
        self.scope = Scope(is_script=True, shares_lists=True)
        self.lines = text.encode(errors="replace").split(b"\n")
        self.is_surely_python = is_surely_python
        self.functions: dict[str, list[Variable]] = {}
        self.passed: list[Passed] = []
        self.enclosing = ""

    def block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            for node in _own_nodes(statement):
                if isinstance(node, ast.Call):
                    self._note(node, isinstance(statement, ast.Expr) and statement.value is node)
                elif isinstance(node, ast.NamedExpr):
                    self._assign(node.target, node.value)
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        scope, line = self.scope, node.lineno
        match node:
            case ast.Assign():
                for target in node.targets:
                    is_chained = target is not node.targets[0] and _name(node.targets[0])
                    self._assign(target, node.targets[0] if is_chained else node.value)
            case ast.AnnAssign(value=ast.expr() as value):
                self._assign(node.target, value)
            case ast.AugAssign():
                changed = ast.copy_location(ast.BinOp(node.target, node.op, node.value), node)
                if name := _name(node.target):
                    scope.update(name, partial(self.value, changed), line)
                else:
                    self._assign(node.target, changed)
            case ast.Delete():
                for target in node.targets:
                    scope.spoil(_base(target) * isinstance(target, ast.Subscript), line)
            case ast.Return(value=ast.expr() as value) if any(
                isinstance(n, ast.List) for n in ast.walk(value)
            ):
                scope.assign(self.enclosing, partial(self.value, value), line)
            case ast.Expr(value=ast.List() | ast.Tuple() | ast.BinOp() | ast.Subscript() as value):
                scope.assign("", partial(self.value, value), line)
            case ast.Expr(value=value) if _function(value) == "array":
                scope.assign("", partial(self.value, value), line)
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                self._define(node)
            case ast.ClassDef() | ast.With():
                self.block(node.body)
            case ast.If() if "__name__" in map(_name, ast.walk(node.test)):
                self.block(node.body)
            case _:
                self._compound(node)

    def _compound(self, node: ast.stmt) -> None:
        is_loop = isinstance(node, ast.For | ast.While)
        for target in ast.walk(node.target) if isinstance(node, ast.For) else ():
            self.scope.hide(_name(target) or "", node.lineno)
        owners = [node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())]
        for owner in owners:
            for part in ("body", "orelse", "finalbody"):
                with self.scope.within((id(owner), part), is_loop):
                    self.block(getattr(owner, part, []))

    def _define(self, node: ast.FunctionDef | ast.AsyncFunctionDef) -> None:
        outer, self.enclosing = self.enclosing, node.name
        names = [a.arg for a in (*node.args.posonlyargs, *node.args.args)]
        for name in (n for g in ast.walk(node) if isinstance(g, ast.Global) for n in g.names):
            self.scope.spoil(name, node.lineno, f"may be changed by {node.name}")
        with self.scope.function(id(node)):
            for name, default in zip(reversed(names), reversed(node.args.defaults), strict=False):
                if isinstance(default, ast.List | ast.Tuple) and speaks_of_a_filter(name):
                    self.scope.assign(name, partial(self.value, default), node.lineno)
            arguments = [self.scope.hide(name, node.lineno) for name in names]
            self.functions[node.name] = arguments[names[:1] == ["self"] :]
            self.block(node.body)
        self.enclosing = outer

    def _assign(self, target: ast.expr, value: ast.expr) -> None:
        scope, line = self.scope, target.lineno
        if name := _name(target):
            if (
                isinstance(target, ast.Attribute)
                and size_of(getattr(scope.visible.get(_base(target.value)), "value", 0)) > 1
            ):
                scope.spoil(_base(target.value), line)
            scope.assign(name, partial(self.value, value), line)
            calls.note_designed(scope, name, _function(value))
        elif isinstance(target, ast.Tuple | ast.List):
            # Every value is worked out before any name changes, as in `b, a = a, b`.
            scope.reads, scope.saw_list = set(), False
            values = scope.attempt(partial(self.value, value), line)
            facts = scope.reads, scope.saw_list
            for position, inner in enumerate(target.elts):
                if name := _name(inner):
                    scope.assign(
                        name,
                        partial(self._unpacked, values, position, len(target.elts), *facts),
                        line,
                    )
                    calls.note_designed(scope, name, _function(value))
                else:
                    scope.spoil(_base(inner), line)
        elif isinstance(target, ast.Subscript) and (name := _name(target.value)):
            old = scope.visible.get(name)
            if old is None or old.entries:
                scope.set_entry(
                    name, partial(self.value, target.slice), partial(self.value, value), line
                )
            else:
                scope.update(name, partial(self._changed, name, target.slice, value), line)
        else:
            scope.spoil(_base(target), line)

    def _unpacked(
        self, values: Any, position: int, count: int, reads: set[str], saw_list: bool
    ) -> Any:
        self.scope.reads, self.scope.saw_list = set(reads), saw_list and isinstance(values, Unknown)
        if len(known(values)) != count:
            raise Unknown("is unpacked from a list of another length")
        return known(values[position])

    def _changed(self, name: str, index: ast.expr, value: ast.expr) -> Any:
        new, result = self.scope.attempt(partial(self.value, value)), self.scope.read(name).copy()
        if (
            isinstance(result, np.ndarray)
            and all(type(v) is int for v in result.flat)
            and any(result.flat)
        ):
            new = mapped(whole, new)  # NumPy would cut a fraction off, if the array is of integers
        result[self.value(index)] = new if isinstance(result, dict) else known(new)
        return result

    def _arguments(self, node: ast.Call) -> list[Argument]:
        values = [*node.args, *(keyword.value for keyword in node.keywords)]
        return [Argument(_name(value), partial(self.value, value)) for value in values]

    def _note(self, node: ast.Call, is_statement: bool) -> None:
        scope, function, line = self.scope, _function(node), node.lineno
        if isinstance(node.func, ast.Attribute) and function in _CHANGING_METHODS:
            scope.spoil(_base(node.func.value), line, f"is changed by its method {function}")
        if function in ("exec", "eval") and isinstance(node.func, ast.Name):
            for name in list(scope.visible):
                scope.spoil(name, line, f"may be changed by {function}")
        if function not in self.functions:
            calls.note_call(scope, function, self._arguments(node)[: len(node.args)], line)
        for keyword in node.keywords:
            if keyword.arg == "out":
                scope.spoil(_base(keyword.value), line)
            elif speaks_of_a_filter(keyword.arg or "") and isinstance(
                keyword.value, ast.List | ast.Tuple
            ):
                value = scope.attempt(partial(self.value, keyword.value), line)
                scope.variables.append(Variable(Item(keyword.arg or "", line=line), value))
        given = [*enumerate(node.args), *((None, keyword.value) for keyword in node.keywords)]
        for position, argument in given:
            variable = scope.visible.get(_name(argument) or "")
            is_list = variable and (variable.is_argument or size_of(variable.value) > 1)
            if variable and is_list and (is_statement or function in self.functions):
                self.passed.append(Passed(function, position, variable, line, is_statement))

    def _attempt(self, node: ast.expr) -> Any:
        return self.scope.attempt(partial(self.value, node), node.lineno)

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=value):
                spelling = self.lines[node.lineno - 1][node.col_offset : node.end_col_offset]
                if isinstance(value, int) and spelling[:2].lower() in (b"0x", b"0b"):
                    return arithmetic.literal(spelling.decode().replace("_", ""))
                if value is ...:
                    raise Unknown("has numbers left out by `...`")
                return value if is_number(value) else str(value)
            case ast.List() | ast.Tuple():
                self.scope.saw_list |= any(
                    isinstance(e, ast.Constant | ast.UnaryOp) for e in node.elts
                )
                return [self._attempt(entry) for entry in node.elts]
            case ast.Dict() if all(node.keys):
                return {
                    self.value(k): self._attempt(v)
                    for k, v in zip(node.keys, node.values, strict=True)
                    if k
                }
            case ast.Name() | ast.Attribute():
                return self._named(node)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                value = self.value(node.operand)
                return arithmetic.negated(value) if isinstance(node.op, ast.USub) else value
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return self._binary(
                    _OPERATORS[type(node.op)], self._attempt(node.left), self._attempt(node.right)
                )
            case ast.Slice():
                return slice(
                    *(
                        part and whole(self.value(part))
                        for part in (node.lower, node.upper, node.step)
                    )
                )
            case ast.Subscript():
                if (_name(node.value) or "").endswith(".r_"):
                    return _FUNCTIONS["concatenate"](self.value(node.slice))
                values, index = self.value(node.value), self.value(node.slice)
                return known(values[tuple(index) if isinstance(node.slice, ast.Tuple) else index])
            case ast.ListComp(
                generators=[ast.comprehension(target=ast.Name() as target, ifs=[]) as loop]
            ):
                return self._comprehension(node.elt, target.id, self.value(loop.iter))
            case ast.Call():
                return self._call(node)
        for inner in ast.iter_child_nodes(node):
            if isinstance(inner, ast.expr):
                self._attempt(inner)
        raise Unknown(
            f"has the expression {ast.unparse(node)!r:.40}, which is not evaluated", node.lineno
        )

    def _named(self, node: ast.Name | ast.Attribute) -> Any:
        name = _name(node) or ""
        if name not in self.scope.visible:
            if name.rpartition(".")[2] == "pi":
                return math.pi
            if isinstance(node, ast.Attribute):
                return getattr(array(self.value(node.value)), {"T": "T", "size": "size"}[node.attr])
        return self.scope.read(name)

    def _binary(self, symbol: str, left: Any, right: Any) -> Any:
        for side in sorted(
            (left, right), key=lambda v: not (isinstance(v, Unknown) and v.is_unrelated)
        ):
            known(side)
        values, other = (left, right) if isinstance(left, list) else (right, left)
        if isinstance(values, list) and symbol in "+*" and isinstance(other, list | int):
            if not self.is_surely_python and (len(values) > 1 or symbol == "+"):
                raise Unknown(f"has a list {symbol} something, which differs in Python and MATLAB")
            if symbol == "+":
                return left + right
            bounded(len(values) * max(whole(other), 0))
            return values * whole(other)
        return binary(symbol, left, right)

    def _comprehension(self, entry: ast.expr, name: str, values: Any) -> list[Any]:
        results = []
        with self.scope.function(id(entry)):
            for value in values:
                self.scope.visible[name] = Variable(Item(name), value)
                results.append(self._attempt(entry))
        self.scope.reads.discard(name)
        return results

    def _call(self, node: ast.Call) -> Any:
        function, arguments = _function(node), list(node.args)
        owner = node.func.value if isinstance(node.func, ast.Attribute) else None
        if owner is not None and (_name(owner) is None or _name(owner) in self.scope.visible):
            arguments.insert(0, owner)  # a method, and not a module's function
        kinds = [keyword.value for keyword in node.keywords if keyword.arg == "dtype"]
        if function in ("astype", "array", "asarray") and len(arguments) == 2:
            kinds, function = [arguments.pop()], "array"
        if function == "dict" and not arguments:
            return {keyword.arg: self._attempt(keyword.value) for keyword in node.keywords}
        if (
            function not in _FUNCTIONS
            or function in self.functions
            or len(kinds) < len(node.keywords)
        ):
            given = [Argument(None, partial(self.value, a)) for a in arguments]
            raise calls.not_evaluated(
                self.scope, function, given + self._arguments(node)[len(node.args) :]
            )
        result = _FUNCTIONS[function](*map(self.value, arguments))
        result = number(result) if isinstance(result, np.ndarray) and not result.ndim else result
        return _typed(result, ast.unparse(kinds[0])) if kinds else result

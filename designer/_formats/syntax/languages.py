"""Which language a source file is in. Its reader is loaded only then."""

import ast
import re
import textwrap
from dataclasses import replace

from designer._errors import InputError
from designer._formats.contents import Hints
from designer._formats.items import Found, Item
from designer._formats.nested import DEEPEST

MAX_SOURCE_BYTES = 2 << 20
"""Three times what the most taps take, at full precision."""

_ANY_COMMENT = re.compile(
    r'/\*.*?(?:\*/|\Z)|""".*?(?:"""|\Z)|\'\'\'.*?(?:\'\'\'|\Z)|^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}|\Z)'
    r"|(?://|%|--(?![\w;)])|^[ \t]*--|#(?!(?:define|include|ifn?def|pragma)\b|\(|\d+ +\S+;))[^\n]*",
    re.S | re.M,
)
_VHDL = re.compile(
    r"(?im)^[ \t]*(?:(?:constant|signal|variable)\s+\w+\s*:\s*\w[^;]{0,400}:=|library\s+ieee\s*;"
    r"|(?:entity|package|architecture\s+\w+\s+of)\s+\w+\s+is\b|\w+\(\d+\)\s*<=.*;)"
)
_VERILOG = re.compile(
    r"(?m)^[ \t]*(?:endmodule\b|endpackage\b|(?:localparam|parameter|assign)\s[^;=]{1,200}=)"
    r"|[\w\]][ \t]*<?=[ \t]*(?:'?\{\s*)?-?[ \t]*\d+[ \t]*'[sS]?[hbdHBD][^;]*;|=\s*'\{\s*[-\d]"
)
_C = re.compile(
    r"(?m)^[ \t]*(?:#(?:define|include|ifn?def|pragma)\b|\( ?\w+ ?\)[ \t]*[-\d.])"
    r"|[\w\]>)][ \t]*=\s*\{\s*[-+{(.\w}]|\]\s*\{\s*[-\d.{]|>\s*\w+\s*\(?\{"
    r"|\b(?:float|double|int|short|\w+_t)[ \t]+\w+(?:\[\w*\])*[ \t]*(?:=.*)?;"
)
_PYTHON = re.compile(
    r"(?m)^[ \t]*(?:import \w|from [\w.]+ import|def \w+\(|class \w)|\b(?:np|numpy)\.|\barray\("
)
_SCRIPT = re.compile(
    r"(?m)[\w)\]][ \t]*=[ \t]*(?:\[|\(\s*[-+.\d]|\{\s*['\"]|[^\n=]{0,200}(?:[\[(]|[\d)] ?[*/^] ?[\w(]))|\A\s*(?:[\[{]|\(?(?:np\.)?array\(|\(\[)"
)
_SPACED = re.compile(r"[\d.]\s+[-+][\d.]")


def without_comments(text: str) -> str:
    """Those of any language, so that no remark decides what kind of file this is."""
    return _ANY_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n") or " ", text)


def is_source(text: str, code: str) -> bool:
    if any(pattern.search(code) for pattern in (_VHDL, _VERILOG, _C)):
        return True
    # A title may have an equals sign and brackets, but no bare numbers follow a script.
    start = _SCRIPT.search(code)
    last = code.rstrip().rpartition("\n")[2]
    return bool(start) and not (
        re.fullmatch(r"[-+\d\s.,;eE]+", last)
        and code.count("[") <= code.count("]")
        and re.search(r"\d", last)
    )


def read_source(text: str, hints: Hints) -> Found:
    if len(text) > MAX_SOURCE_BYTES:
        raise InputError(
            f"is above the limit of {MAX_SOURCE_BYTES >> 20} MiB for source code; keep the filter alone"
        )
    code = without_comments(text)
    _check_nesting(code)
    try:
        items = _items(text, code)
    except RecursionError:
        raise InputError(
            "its expressions are too long to follow; write out the final numbers"
        ) from None
    divisors = set(re.findall(r"/=?[ \t]*(?:\([\w ]*\)[ \t]*(?=\w)|\()?(\w+)", code))
    items = [
        replace(item, divides=item.name in divisors, type=item.type or "array") for item in items
    ]
    return Found(tuple(items), text[:65536])


def _check_nesting(code: str) -> None:
    depth = 0
    for bracket in re.findall(r"[(\[{)\]}]", code):
        depth = depth + 1 if bracket in "([{" else max(depth - 1, 0)
        if depth > DEEPEST:
            raise InputError(f"its brackets are nested more than {DEEPEST} deep; flatten the lists")


def _items(text: str, code: str) -> list[Item]:
    from designer._formats.syntax import c, matlab, python, verilog, vhdl

    script = _as_script(text)
    module = python.parsed(textwrap.dedent(script))
    nodes = list(ast.walk(module)) if module else []
    is_python = any(isinstance(n, ast.List | ast.Tuple | ast.Call) for n in nodes) and not any(
        isinstance(n, ast.Set) for n in nodes if not _PYTHON.search(code)
    )
    # NumPy and MATLAB print lists with no commas, where Python would subtract.
    is_spaced = any(
        isinstance(n, ast.List) and len(n.elts) == 1 and isinstance(n.elts[0], ast.BinOp)
        for n in nodes
    ) and _SPACED.search(code)
    is_sure = bool(_PYTHON.search(code))
    is_matlab = not is_sure and (re.search(r"(?m);[ \t]*$", code) or "%" in re.sub("#.*", "", text))
    if module and is_python and not is_spaced and not is_matlab:
        return python.read_python(textwrap.dedent(script), module, is_sure)
    if _VHDL.search(code):
        return vhdl.read_vhdl(text)
    if _VERILOG.search(code):
        return verilog.read_verilog(text)
    if (
        re.search(r"(?m)^(?:import \w|from [\w.]+ import|def \w+\()", code)
        and not module
        and "};" not in code
    ):
        raise InputError(
            "is not valid Python 3, so it may be mistyped or cut off; keep the filter alone"
        )
    if _C.search(code) or code.lstrip().startswith("{"):
        return c.read_c(text)
    return matlab.read_matlab(
        re.sub(r"(?m)(?:(?<=[\s,;])|^)(?:#|//).*|\b(?:np\.)?array(?=\()", "", script)
    )


def _as_script(text: str) -> str:
    """Without a title, a prompt, or the keywords that other scripts put before a plain list."""
    text = re.sub(
        r"(?m)^([ \t]*)(?:>>>? |(?:export )?(?:const|let|var) (?=\w+ ?= ?\[))", r"\1", text
    )
    head = re.match(
        r"(?:[ \t]*(?:(?!(?:import|from|def|class|if|for|while|function|switch|try|with)\b)[^\W\d][^\n=\[\](){};'\"]*)?\n){0,20}",
        text,
    )
    end = head.end() if head else 0
    return "\n" * text.count("\n", 0, end) + text[end:]

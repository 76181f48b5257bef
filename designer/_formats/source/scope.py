"""The symbol table that every reader keeps while it follows the statements of a file.

A reader reports each statement as one of five operations:

    declare      float h[3] = {1, 2, 1};
    assign       h = [1 2 1];
    set_entry    h[0] = 1;
    update       h /= 4                      a change in place
    invalidate   h.push_back(3);             a change whose result is not computed

Loops are not iterated and conditions are not decided. A variable that is changed in one of them
becomes `Unknown`, with the line that is to blame, so that a stale value is never taken for the
filter.

Most unknown values are harmless, such as a delay line or an output sample. They derive from
run-time data and are marked `is_unrelated`. The others may be the filter, and are reported.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from designer._errors import InputError
from designer._formats.items import Item
from designer._formats.names import role_of
from designer._formats.nested import Unknown
from designer._formats.numbers import MAX_NUMBERS
from designer._formats.source.arithmetic import EVALUATION_ERRORS, MAX_LIST_LENGTH
from designer._formats.source.variables import (
    Context,
    Variable,
    has_nonzero,
    is_inside,
    is_nonscalar,
    is_unrelated,
    is_zero,
    may_alias,
    size_of,
)

Deferred = Callable[[], Any]
"""A function that evaluates one expression when it is called, and may raise `Unknown`.

Readers pass expressions in this form so that the scope can record which variables they read.
"""

_MAX_WORK = 4 * MAX_NUMBERS
"""The most work that one file may take. The unit is roughly one number computed or read."""

_NAMES_COPIED_PER_WORK = 16
"""The number of names whose copying, on entry to a function, counts as one unit of work."""


class Scope:
    """The variables of one source file, and the state of the expression being evaluated."""

    def __init__(self, *, is_script: bool = False, lists_are_references: bool = False) -> None:
        self.is_script = is_script
        """Whether the language has no declarations, so that any name may hold a filter."""
        self.lists_are_references = lists_are_references
        """Whether `g = h` makes both names refer to one list, as in Python."""
        self.variables: list[Variable] = []
        """Every variable so far, including those that were replaced or went out of scope."""
        self.visible: dict[str, Variable] = {}
        """The variable that each name refers to. The latest list without a name is under ""."""
        self.context: Context = ()
        """The context of the current statement."""
        self.loop_depth = 0
        """The number of loops around the current statement."""
        self.names_read: set[str] = set()
        """The variables that the current expression has read."""
        self.has_list_literal = False
        """Whether the current expression writes out a list of numbers. The reader sets this."""
        self.assignment_counts: Counter[str] = Counter()
        """The number of values that assignments have given to each name."""
        self._work = 0

    # Evaluating expressions

    def count_work(self, work: int) -> None:
        """Add to the work done, and refuse the file once that passes the limit."""
        self._work += work
        if self._work > _MAX_WORK:
            raise InputError(
                "its arithmetic takes too long to evaluate; write out the final numbers"
            )

    def start_expression(self) -> None:
        """Forget what was recorded about the previous expression."""
        self.names_read = set()
        self.has_list_literal = False

    def try_evaluate(self, expression: Deferred, line: int | None = None) -> Any:
        """Return an expression's value or an `Unknown`, which gets `line` if it has no line."""
        try:
            value = expression()
        except Unknown as unknown:
            return Unknown(unknown.reason, unknown.line or line, unknown.is_unrelated)
        except EVALUATION_ERRORS:
            return Unknown("is an expression that cannot be evaluated", line)
        self.count_work(value.size if isinstance(value, np.ndarray) else 1)
        return value

    def evaluate_operands(self, *operands: Deferred) -> list[Any]:
        """Return the values of an operator's operands, or raise the `Unknown` of one of them.

        Every operand is evaluated, because run-time data in any of them makes the result unrelated.
        """
        values = []
        for operand in operands:
            values.append(self.try_evaluate(operand))
        unknowns = [value for value in values if isinstance(value, Unknown)]
        if unknowns:
            raise next(filter(is_unrelated, unknowns), unknowns[0])
        return values

    def find(self, name: str | None) -> Variable | None:
        """Return the variable of this name, or None. An empty name never finds an unnamed list."""
        return self.visible.get(name) if name else None

    def read(self, name: str) -> Any:
        """Return a variable's value for use in an expression, or raise `Unknown`."""
        variable = self.visible.get(name)
        if variable is None:
            raise Unknown(f"depends on {name!s:.40}, which the file does not define")
        if variable.is_parameter:
            raise Unknown(f"depends on the argument {name!s:.40}", is_unrelated=True)
        self.names_read.add(name)
        if variable.is_conditional and not is_inside(self.context, variable.context):
            reason = f"depends on {name!s:.40}, which is set under a condition"
            raise Unknown(reason, variable.item.line)
        value = variable.resolve()
        if value is None:
            reason = f"depends on {name!s:.40}, which is not a constant"
            raise Unknown(reason, is_unrelated=not self.is_script)
        if isinstance(value, Unknown):
            raise Unknown(value.reason, value.line, value.is_unrelated)
        self.count_work(size_of(value))
        return value

    def _evaluate_right_side(self, expression: Deferred, line: int) -> Any:
        """Return the value that an assignment or a declaration stores, which may be `Unknown`."""
        self.start_expression()
        value = self.try_evaluate(expression, line)
        if size_of(value) > MAX_LIST_LENGTH:
            return Unknown(f"has more than the limit of {MAX_LIST_LENGTH} numbers", line)
        if self.loop_depth and self.names_read and not isinstance(value, Unknown):
            reason = "is computed in a loop, which is not evaluated"
            return Unknown(reason, line, is_unrelated=not self.has_list_literal)
        return value

    # Entering conditions, loops and functions

    @contextmanager
    def within(self, *keys: Hashable, is_loop: bool = False) -> Iterator[None]:
        """Read the statements of a condition or a loop, whose keys are added to the context."""
        outer_context, outer_depth = self.context, self.loop_depth
        self.context = (*outer_context, *keys)
        if is_loop:
            self.loop_depth += 1
        yield
        self.context, self.loop_depth = outer_context, outer_depth

    @contextmanager
    def local_names(self, key: Hashable) -> Iterator[None]:
        """Read a body, such as a function's, that has local names and may run at any time.

        Fields such as `self.taps` stay visible afterwards.
        """
        self.count_work(len(self.visible) // _NAMES_COPIED_PER_WORK)
        outer = dict(self.visible)
        with self.within(key):
            yield
        fields = {name: variable for name, variable in self.visible.items() if "." in name}
        self.visible = outer | fields

    # Creating variables

    def declare(
        self,
        item: Item,
        initial_value: Deferred | None = None,
        *,
        indices: range | None = None,
        is_constant: bool = False,
        points_to: Variable | None = None,
    ) -> Variable:
        """Declare the variable that `item` names. The keywords are fields of `Variable`."""
        variable = Variable(
            item,
            context=self.context,
            indices=indices,
            is_constant=is_constant,
            points_to=points_to,
        )
        old = self.visible.get(item.name)
        if old and old.value is not None:
            variable.is_conditional = self._may_leave_in_place(old)
        if initial_value:
            variable.value = self._evaluate_right_side(initial_value, item.line or 0)
            variable.holds_list = self.has_list_literal
            variable.item = replace(item, sources=item.sources | self.names_read)
        return self._add(variable)

    def declare_parameter(self, name: str, line: int) -> Variable:
        """Declare a function's parameter or a loop variable. It is never reported as an item."""
        parameter = Variable(Item(name, line=line), is_parameter=True)
        self.visible[name] = parameter
        return parameter

    def record(self, item: Item, value: Any, *, holds_list: bool = False) -> None:
        """Keep a value that may be a filter but that no expression can refer to by name."""
        self.variables.append(Variable(item, value, holds_list=holds_list))

    def _add(self, variable: Variable) -> Variable:
        self.variables.append(variable)
        self.visible[variable.item.name] = variable
        return variable

    def _may_leave_in_place(self, old: Variable) -> bool:
        """Tell whether the current statement may be skipped, so that `old` keeps its value."""
        return bool(self.context) and old.context != self.context

    # Assigning to variables

    def assign(self, name: str, expression: Deferred, line: int) -> None:
        """Assign to a whole variable.

        A value computed from the old one replaces it, as in `h = h / 4`. Any other value may be a
        second filter, so both are kept.
        """
        old = self.visible.get(name)
        value = self._evaluate_right_side(expression, line)
        self.assignment_counts[name] += 1
        if old and name in self.names_read:
            self.assignment_counts[name] += 1  # The value that is replaced counts too.
            self._replace_value(old, value, line)
            return
        if old and old.holds_list and is_unrelated(value) and not self.is_script:
            self.invalidate(name, line)  # The table is reloaded at run time.
            return
        item = Item(name, line=line, sources=frozenset(self.names_read))
        if old and not old.is_parameter and not self.is_script:
            item = replace(old.item, line=line, sources=item.sources)  # Keep the declared type.
        if self._is_filtered_signal(item):
            item = replace(item, role="unrelated")
        variable = Variable(item, value, self.context, holds_list=self.has_list_literal)
        if old:
            variable.indices = old.indices
            variable.is_conditional = old.resolve() is not None and self._may_leave_in_place(old)
        self._add(variable)

    def _is_filtered_signal(self, item: Item) -> bool:
        """Tell whether an item is computed from a signal and another list, as `conv(h, x)` is."""
        sources = [self.visible[name] for name in item.sources if name in self.visible]
        roles = [role_of(source.item) for source in sources if is_nonscalar(source.value)]
        has_signal = "unrelated" in roles or "buffer" in roles
        return has_signal and len(roles) > 1 and role_of(item) in ("unknown", "taps")

    def update(self, name: str, expression: Deferred, line: int) -> None:
        """Change a variable in place to the expression's value, and invalidate its aliases."""
        old = self.visible.get(name)
        if old is None or old.is_parameter or old.points_to:
            self.invalidate(name, line)
            return
        value = self._evaluate_right_side(expression, line)
        self._invalidate_aliases(old, line)
        self._replace_value(old, value, line)

    def _replace_value(self, variable: Variable, value: Any, line: int) -> None:
        """Give a variable a value that was computed from its old one.

        In a loop, a function or a condition, the value becomes `Unknown`. If a call has used the
        old value as a filter, the new one goes to a second variable.
        """
        old_value = variable.resolve()
        had_nonzero = has_nonzero(old_value)
        if isinstance(value, Unknown):
            value = Unknown(value.reason, value.line, value.is_unrelated and not had_nonzero)
        elif self.context != variable.context or self.loop_depth:
            reason = "is changed in a loop, a function or a condition, which is not evaluated"
            value = Unknown(reason, line, is_unrelated=not (had_nonzero or self.has_list_literal))
        was_list = variable.holds_list or (had_nonzero and is_nonscalar(old_value))
        new_sources = self.names_read - {variable.item.name}
        item = replace(variable.item, sources=variable.item.sources | new_sources)
        if variable.item.group is not None:
            item = replace(item, role=None, group=None, line=line)
            variable = self._add(Variable(item, context=self.context))
        variable.item = item
        variable.value = value
        variable.entries = {}
        variable.holds_list = was_list or self.has_list_literal

    def set_entry(self, name: str, index: Deferred, expression: Deferred, line: int) -> None:
        """Assign to one entry, as in `h[3] = 5`.

        This builds up an array that is empty or all zeros. It invalidates any other array.
        """
        variable = self.visible.get(name)
        if variable is None:
            variable = self.declare(Item(name, line=line))
        position = self.try_evaluate(index)
        value = self._evaluate_right_side(expression, line)
        is_index_known = isinstance(position, int) and abs(position) < MAX_LIST_LENGTH
        if variable.is_parameter or variable.points_to or isinstance(variable.value, Unknown):
            self.invalidate(name, line)
        elif not is_index_known or self.loop_depth:
            # Clearing an array that holds nothing yet, as a reset does, changes no constant.
            if not is_zero(value) or has_nonzero(variable.resolve()):
                self.invalidate(name, line)
        elif is_unrelated(value):
            self.invalidate(name, line)
        elif has_nonzero(variable.value):
            self.invalidate(name, line, "has an entry changed after its declaration")
        else:
            self._add_entry(variable, position, value, line)

    def _add_entry(self, variable: Variable, position: int, value: Any, line: int) -> None:
        """Store one entry of an array, unless it conflicts with the entries so far."""
        if not variable.entries:
            variable.context = self.context
            variable.item = replace(variable.item, line=line)
        elif variable.context != self.context:
            if position not in variable.entries:
                self.invalidate_variable(variable, line, "has entries under different conditions")
                return
            # The same entry under another condition starts a second set of coefficients.
            indices = variable.indices or range(min(variable.entries), max(variable.entries) + 1)
            item = replace(variable.item, line=line)
            variable = Variable(item, context=self.context, indices=indices, is_conditional=True)
            self._add(variable)
        elif position in variable.entries and variable.entries[position] != value:
            self.invalidate_variable(variable, line, f"has entry {position} given twice")
            return
        variable.entries[position] = value
        if not self.names_read <= variable.item.sources:
            variable.item = replace(variable.item, sources=variable.item.sources | self.names_read)

    # Invalidating variables

    def invalidate(
        self, name: str, line: int, reason: str = "is changed by a statement that is not evaluated"
    ) -> None:
        """Invalidate the variable of this name, if there is one."""
        variable = self.find(name)
        if variable:
            self.invalidate_variable(variable, line, reason)

    def invalidate_variable(self, variable: Variable, line: int, reason: str) -> None:
        """Make a variable `Unknown`, or what it points to, because a statement may write to it.

        `reason` completes a sentence that starts with the variable's name.
        """
        variable.is_written = True
        if variable.points_to:
            self.invalidate_variable(variable.points_to, line, reason)
            return
        if variable.is_parameter or variable.is_constant:
            return
        self._invalidate_aliases(variable, line)
        old_value = list(variable.entries.values()) if variable.entries else variable.value
        if isinstance(old_value, Unknown) and not old_value.is_unrelated:
            return  # The first reason is the most useful one.
        variable.entries = {}
        if has_nonzero(old_value):
            variable.value = Unknown(reason, line)
            variable.holds_list = variable.holds_list or is_nonscalar(old_value)
        else:
            # A declared variable that held no constants is only storage, such as a delay line.
            variable.value = Unknown(reason, line, is_unrelated=not self.is_script)
            variable.holds_list = False

    def _invalidate_aliases(self, changed: Variable, line: int) -> None:
        """Make `Unknown` every other variable that may share memory with one that changes."""
        if not self.lists_are_references or not isinstance(changed.value, list | dict | np.ndarray):
            return
        self.count_work(len(self.visible))
        for other in self.visible.values():
            if other is not changed and may_alias(other.value, changed.value):
                other.holds_list = True
                other.value = Unknown(
                    f"may share memory with {changed.item.label}, which is changed", line
                )

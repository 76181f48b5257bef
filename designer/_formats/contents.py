"""What a file was read as, and the hints that settle an ambiguous one."""

from dataclasses import dataclass
from typing import Any, Literal

from designer._structures.filters import Section, Structure

Format = Literal[
    "taps", "counted", "tf", "sos", "sos5", "sos5-negated", "response", "csv", "decimal-comma"
]
Value = int | float | complex
Rows = list[list[Value]]


@dataclass(frozen=True)
class Hints:
    format: Format | None = None
    radix: int | None = None
    word_bits: int | None = None


@dataclass(frozen=True)
class Coefficients:
    """A filter as its file gives it. Whole numbers stay Python integers, so none is rounded."""

    structure: Structure
    sections: tuple[Section[Any], ...]
    gain: float = 1.0
    """A factor on the product of the sections."""
    fraction_bits: int | None = None
    """The fixed-point scale, if the file states it."""
    notes: tuple[str, ...] = ()

    @property
    def is_complex(self) -> bool:
        return any(isinstance(value, complex) for value in self.sections[0].b)

    @property
    def is_integer(self) -> bool:
        return self.structure == "fir" and all(isinstance(v, int) for v in self.sections[0].b)


@dataclass(frozen=True)
class Response:
    """A measured magnitude, at rising frequencies."""

    frequency: tuple[float, ...]
    db: tuple[float, ...]
    notes: tuple[str, ...] = ()


Contents = Coefficients | Response

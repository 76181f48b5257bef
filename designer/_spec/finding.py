"""The result of measuring a filter against one requirement."""

from dataclasses import dataclass, field

from designer._spec.mask_band import MaskBand


@dataclass(frozen=True)
class Finding:
    """What one requirement asked and what the filter achieved, in words for the user."""

    label: str
    asked: str
    achieved: str
    holds: bool
    band: MaskBand | None = field(default=None, compare=False, repr=False)
    """The band, if the requirement is on its magnitude. Only then are the two levels set."""
    lowest: float = 0.0
    """The lowest magnitude in the band, on the mask's scale. It is 0 if there is no lower bound."""
    highest: float = 0.0
    """The highest magnitude in the band, on the mask's scale."""

    def __str__(self) -> str:
        return f"{self.label}: asked {self.asked}, achieved {self.achieved}"

"""A stage in words, which the reports, the generated HDL and the C model share."""

from designer._structures.stages.base import Stage


def describe_filter(stage: Stage) -> str:
    """Return a stage's filter in a few words, without its rate change."""
    if stage.stretch > 1:
        return f"{stage.describe()}, with each delay {stage.stretch} samples long"
    return stage.describe()


def describe_rate_change(interpolate: int, decimate: int) -> list[str]:
    """Return a phrase for each of the two factors that is above 1."""
    phrases = []
    if interpolate > 1:
        phrases.append(f"interpolates by {interpolate}")
    if decimate > 1:
        phrases.append(f"decimates by {decimate}")
    return phrases

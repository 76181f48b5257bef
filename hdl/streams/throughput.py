"""The most that a stream can carry, which is what a block must keep up with.

A frame is one sample of each channel, and a word is what passes on one clock. Either a frame is cut
into several words, or a word holds several frames. The larger of the two is called a group. Four
channels in words of two lanes, with a period of 8 and a least interval of 3, could come like this:

    clock    0    1    2    3    4    5    6    7    8    9    10   11
    word     0,1  .    .    2,3  .    .    .    .    0,1  .    .    2,3
             |<---------------- one group ---------------->|
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import floor


@dataclass(frozen=True)
class Throughput:
    """The shape of a stream's words, and a limit on how fast they come. They may come slower."""

    channels: int
    lanes: int
    """The samples in a word."""
    min_interval: int
    """The fewest clocks from one word to the next: the initiation interval."""
    period: Fraction
    """The clocks per group. Any n groups take at least `floor(n * period)` clocks."""

    @property
    def words_per_frame(self) -> int:
        """The words in a group, which is 1 if a word holds whole frames."""
        return max(1, self.channels // self.lanes)

    @property
    def frames_per_word(self) -> int:
        """The frames in a group, which is 1 if a frame takes whole words."""
        return max(1, self.lanes // self.channels)

    @property
    def samples_per_group(self) -> int:
        """The samples in a frame or in a word, whichever is larger."""
        return self.lanes * self.words_per_frame

    @property
    def clocks_per_frame(self) -> Fraction:
        """The fewest clocks that a frame takes on average."""
        return self.period / self.frames_per_word

    def lane_counts(self) -> list[int]:
        """Return the word widths that cut a group evenly, with no word across a frame's end."""
        return [
            lanes
            for lanes in range(1, self.samples_per_group + 1)
            if self.samples_per_group % lanes == 0
            and (self.channels % lanes == 0 or lanes % self.channels == 0)
        ]

    def fewest_lanes(self) -> int:
        """Return the narrowest word, in samples, that still carries the stream at its rate."""
        in_time = (
            lanes
            for lanes in self.lane_counts()
            if self.samples_per_group // lanes <= floor(self.period)
        )
        return min([self.lanes, *in_time])

    def decimated(self, factor: int) -> "Throughput":
        """Return the throughput once only one group in `factor` is kept."""
        period = self.period * factor
        interval = floor(period) if self.words_per_frame == 1 else self.min_interval
        return replace(self, min_interval=interval, period=period)

    def regrouped(self, lanes: int, repeats: int = 1) -> "Throughput | None":
        """Return the throughput once each group is cut into words of `lanes` samples.

        The group is sent `repeats` times, with its words spread evenly over its period. Return None
        if they do not fit in it.
        """
        regrouped = replace(self, lanes=lanes)
        interval = floor(self.period) // (self.samples_per_group // lanes * repeats)
        if not interval:
            return None
        if repeats == 1 and regrouped.frames_per_word == self.frames_per_word:
            return replace(regrouped, min_interval=interval)
        period = Fraction(interval * regrouped.words_per_frame)
        return replace(regrouped, min_interval=interval, period=period)


def throughput_of(channels: int, lanes: int, clocks_per_word: Fraction) -> Throughput:
    """Return the throughput of a stream whose words are evenly spaced."""
    words_per_frame = max(1, channels // lanes)
    return Throughput(channels, lanes, floor(clocks_per_word), clocks_per_word * words_per_frame)

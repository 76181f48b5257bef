"""Planning a core whose rate is chosen at run time. Start with `plan.py`.

The bands move with the rate, so at the low rate every rate has the same mask. One shaping stage
there can serve them all, if the stages towards the high rate differ only in ways that hardly show
in the passband: a CIC's droop is nearly the same at every ratio above 4, and a stage that some
rates bypass is made flat.

    layouts.py        which stages there are, and which of them each rate uses
    ranking.py        those in order of a rough cost
    image_reject.py   the coefficients of every shared stage but the shaping stage
    gains.py          a shift and a constant for each rate, which make the gain the same
    shaping.py        the mask that the shaping stage must meet for all rates at once
    hardware.py       the word lengths and the architectures
    masks.py          the specification at each rate, and its check
"""

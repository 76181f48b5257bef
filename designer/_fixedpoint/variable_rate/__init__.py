"""Word lengths for a rate that is chosen at run time.

The hardware has one set of word lengths, and every rate must meet the 1-LSB bound with it.

    precision.py   the bits that the shared stages keep, and what that means at one rate
    budget.py      the fewest such bits that meet the error budget at every rate
    plan.py        an ordinary `FixedChain` for each rate, and the formats that hold all of them
"""

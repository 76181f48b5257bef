"""The planner decides which stages a filter has, and which hardware builds them.

    specification --> `strategy.find_design` --> a chain of stages with integer coefficients
                  --> `fit_hardware.fit_hardware` --> word lengths and an architecture

Start with `strategy.py`, which decides between one stage and a chain. `stages/` then designs
them, and `result.py` holds what comes out. `architecture/` chooses the hardware for a finished
chain. `stages/` calls it too, because designs for a clock are compared by their hardware's size.
`variable_rate/` does both jobs for a rate that is chosen at run time, from the same parts.
"""

"""A core whose rate is chosen at run time.

                   +------------+
    rate --------->| rate table |--- settings: counts, shifts, constants and bypass flags ---+
                   +------------+                                                            |
               +----------- bypass ------------+       +--------- bypass ---------+          v
    input -----+--> [ block ] --> [ block ] --mux------+--> [ block ] -----------mux--> output
                    '------ one segment ------'

A stage that is the same at every rate is built by the ordinary architectures, for the fastest
input that any rate gives it. Only a CIC of variable ratio and a variable gain have blocks of their
own. Start with `assembly`, which joins these parts:

    the rate      `rate_table` reads the port, and gives the `settings` that the blocks ask for
    segments      `segments` groups the stages, and `routing` adds each group's bypass and enable
    blocks        `shared_stages` gives the word lengths; `cic` and `gain` use the `shifter`, and
                  follow the interface in `blocks`; `block_instances` adds them to the top
    timing        `counters` count to a setting, and `timing` works out each rate's contract
    checking      `proof` shows that the hardware is the reference model's chain at every rate
"""

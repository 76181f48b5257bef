"""The kinds of stage that the planner can choose, with one module for each.

`base.py` has the interface. Each kind says where it is worth trying, about how large it will be,
and how it gets its coefficients. To add one, write a subclass of `StageTemplate`, or of
`SearchedTemplate` if it can be the shaping stage, and add it to `table.TEMPLATES`. If users may
list it, `StageOptions` must accept its name too.

A template only plans a stage. The finished stage has one of the structures in `_structures/stages`.
A kind that needs a new structure takes more, which `docs/contributing.md` lists.
"""

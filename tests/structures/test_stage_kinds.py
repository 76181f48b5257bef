"""Every kind of stage is listed in the table of each layer."""

from designer._fixedpoint.stages.table import ARITHMETIC
from designer._structures.stages.table import STAGE_CLASSES
from designer.hdl.datapath.stages.table import LOWERINGS
from designer.sim.c_model import C_MODEL_TEMPLATES


def test_the_tables_list_the_same_structures():
    assert STAGE_CLASSES.keys() == ARITHMETIC.keys() == LOWERINGS.keys() == C_MODEL_TEMPLATES.keys()

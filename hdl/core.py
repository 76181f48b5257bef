"""A filter as a hardware core: the passes, in order."""

from dataclasses import dataclass
from fractions import Fraction

from designer._errors import VerificationError
from designer._fixedpoint.words import WordLengths
from designer._structures.cost import Measure
from designer.hdl.contract import Contract
from designer.hdl.datapath.arithmetic import Datapath
from designer.hdl.datapath.ledger import Ledger, ledger_of
from designer.hdl.datapath.lowering import lower
from designer.hdl.datapath.proof import prove
from designer.hdl.netlist.parts import Netlist
from designer.hdl.timing.parallel import assemble
from designer.hdl.timing.schedule import Schedule, schedule


@dataclass(frozen=True)
class Core:
    words: WordLengths
    datapath: Datapath
    schedule: Schedule
    netlist: Netlist
    ledger: Ledger

    @property
    def module(self) -> str:
        return self.netlist.module

    @property
    def latency(self) -> int:
        """In clocks: the input register, the stages and the output register."""
        return self.schedule.stages[self.datapath.output.node] + 2

    @property
    def contract(self) -> Contract:
        phases = self.words.interpolate
        return Contract(self.latency, clocks_a_word=Fraction(phases), longest_wait=phases - 1)

    @property
    def register_bits(self) -> int:
        return sum(register.width for register in self.netlist.registers)


def build_core(module: str, words: WordLengths, measure: Measure) -> Core:
    pipeline = words.options.pipeline
    datapath = lower(words, measure)
    prove(datapath, words)
    stages = schedule(
        datapath, None if pipeline == "none" else 1 if pipeline == "full" else pipeline
    )
    netlist = assemble(module, words, datapath, stages)
    ledger = ledger_of(words.filter, measure, datapath)
    if netlist.adders != ledger.adders or (measure != "adders" and ledger.shared):
        raise VerificationError(f"the netlist's adders do not match {ledger}; please report this")
    return Core(words, datapath, stages, netlist, ledger)

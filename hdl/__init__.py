"""The netlist, its passes, the back ends and synthesis. Private: use `designer.Design`."""

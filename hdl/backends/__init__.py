"""What is done with a netlist: printing and synthesis."""

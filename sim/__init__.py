"""cocotb benches, stimuli and the simulator runner. Private: use `designer.verify`."""

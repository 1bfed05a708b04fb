"""Where samples and markers come from: LSL, recordings and the simulator."""

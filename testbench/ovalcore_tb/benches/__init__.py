"""cocotb benches. They run inside the simulator, which `ovalcore_tb.runner` starts."""

"""The camera's cocotb benches."""

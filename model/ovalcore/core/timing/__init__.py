"""How many cycles the core takes: its units' latencies, and the schedules that the RTL is built from."""

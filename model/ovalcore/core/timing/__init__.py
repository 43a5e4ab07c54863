"""How many cycles the core takes: the latency of each unit, and the formula that adds them up."""

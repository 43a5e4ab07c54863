"""Gives traced operations their cycles, units and registers. The RTL is built from these schedules."""

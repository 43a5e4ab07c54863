"""Simulation of the builds with video."""

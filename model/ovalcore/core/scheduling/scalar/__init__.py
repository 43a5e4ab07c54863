"""The program of the scalar unit."""

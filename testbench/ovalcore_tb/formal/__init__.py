"""Proofs of the bus handshakes, with SymbiYosys."""

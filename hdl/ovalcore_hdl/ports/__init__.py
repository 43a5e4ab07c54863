"""The blocks that face the buses. Formal proofs cover their handshakes."""

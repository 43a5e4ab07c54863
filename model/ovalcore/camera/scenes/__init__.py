"""Drawn pictures and recordings with known ellipses, for tests, benchmarks and examples."""

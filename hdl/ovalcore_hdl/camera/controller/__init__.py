"""The small microcoded machine that decides what to scan, fit and report, and its compiler."""

"""The LPNN + LCA network: one pass of one candidate over the points is a job."""

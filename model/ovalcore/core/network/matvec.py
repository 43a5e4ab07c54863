"""The sum over the points. It is exact, so the lane count cannot change a bit."""

from ..arithmetic import Words, inlined, operand, shifted


@inlined
def drive(X: Words, count: int, error: Words, sums: Words) -> None:
    """The α rule's drive, X times the error, as exact `sums`. The update averages and rounds them."""
    A = B = C = D = E = F = sums[0] * 0
    for i in range(count):
        e = operand(error[i])
        A, B, C = A + e * operand(X[0, i]), B + e * operand(X[1, i]), C + e * operand(X[2, i])
        D, E, F = D + e * operand(X[3, i]), E + e * operand(X[4, i]), F + e * operand(X[5, i])
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = A, B, C, D, E, F


@inlined
def keep_round(sums: Words) -> None:
    """Keeps a circle round: A and C get the mean of their drives, and B gets none."""
    sums[0] = sums[2] = shifted(sums[0] + sums[2], 1)
    sums[1] = 0

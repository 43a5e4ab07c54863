"""The α, β and γ rules: the part of a pass that does not depend on the number of points.

The rules' constant factors, the step μ and the 2 before each pull, are folded into the gains.
"""

from ..arithmetic import Record, Word, Words, inlined, quantised, rough_log2, rounded, saturated, shifted

# A candidate is one row of words: A to G, the velocity of A to F, β, γ, and whether it ever saturated.
# The last word is the model's alone: the candidate's latest row in the trace, counted from 1.
VELOCITY, BETA, GAMMA, SATURATED, LATEST_ROW, CANDIDATE_WORDS = 7, 13, 14, 15, 16, 17


@inlined
def fetch(candidate: Words, conic: Words, plan: Record) -> None:
    """The copy of α that the multipliers see."""
    for k in range(7):
        conic[k] = quantised(candidate[k], plan.coefficient)


@inlined
def averaging_shift(points: int) -> int:
    """Dividing the drive by this power of two, near its points + 4, keeps the loop gain steady."""
    return rough_log2(3 * (points + 4), 0) - 1


@inlined
def discriminant(conic: Words) -> Word:
    return conic[1] * conic[1] - 4 * conic[0] * conic[2]


@inlined
def update(candidate: Words, conic: Words, sums: Words, points: int, stage: Record, plan: Record) -> Word:
    """Steps the candidate by `sums`, the drive of so many `points`. Returns a coefficient's largest move."""
    norm = conic[0] * 0
    for k in range(6):
        norm += conic[k] * conic[k]
    h1 = quantised(norm - plan.unit_norm, plan.constraint)
    h2 = quantised(discriminant(conic) + conic[6] * conic[6], plan.constraint)
    beta, gamma = candidate[BETA], candidate[GAMMA]
    phi_pull = quantised(beta + rounded(plan.norm_penalty_gain * h1, plan.norm_penalty), plan.pull)
    theta_pull = quantised(gamma + rounded(plan.ellipse_penalty_gain * h2, plan.ellipse_penalty), plan.pull)
    # The β rule and the γ rule: each multiplier integrates its constraint.
    candidate[BETA] = saturated(beta + rounded(plan.norm_rate_gain * h1, plan.norm_rate), plan.multiplier)
    candidate[GAMMA] = saturated(
        gamma + rounded(plan.ellipse_rate_gain * h2, plan.ellipse_rate), plan.multiplier
    )

    # The α rule: the drive, through the velocity, less what the constraints have pulled. G has no drive.
    zero, shift = norm * 0, averaging_shift(points) if plan.scales_rows else 0
    theta_alpha = (-2 * conic[2], conic[1], -2 * conic[0], zero, zero, zero)
    largest = _move(candidate, 6, -rounded(theta_pull * conic[6], plan.pulled), plan)
    for k in range(6):
        drive = sums[k] = quantised(shifted(sums[k], shift), plan.drive)
        coast = rounded(stage.momentum * candidate[VELOCITY + k], plan.coast)
        push = rounded(stage.step * drive, plan.push)
        velocity = saturated(coast + push, plan.state)
        candidate[VELOCITY + k] = velocity
        pulled = rounded(phi_pull * conic[k] + theta_pull * theta_alpha[k], plan.pulled)
        largest = max(largest, _move(candidate, k, velocity - pulled, plan))
    return largest


@inlined
def _move(candidate: Words, k: int, move: Word, plan: Record) -> Word:
    candidate[k] = saturated(candidate[k] + move, plan.state)
    return abs(move)

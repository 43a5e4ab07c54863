"""Lists the short runs of bright pixels along the lines, which the controller joins into glints."""

import numpy as np

from ...core.arithmetic import Word, Words

# The columns of a run. It ends before RUN_END, and its centroid is MOMENT / WEIGHT before that.
RUN_ROW, RUN_END, WEIGHT, MOMENT = range(4)
LONGEST_RUN = 15
SIDE_REACH, LEAST_PEAK = 3, 32  # a run's peak stands this far above the pixels that are this far beside it


def bright_runs(pixels: Words, level: int, most: int) -> Words:
    """Of 8-bit pixels. A run weighs what its pixels exceed `level` by."""
    runs, count = np.empty((most, MOMENT + 1), np.int64), 0
    for row, line in enumerate(pixels):
        brightest = np.uint8(0)
        for x in range(len(line)):
            brightest = max(brightest, line[x])
        if brightest <= level:  # as most lines are, which that loop tells quickly
            continue
        length = weight = moment = peak = 0
        for x in range(SIDE_REACH, len(line) - SIDE_REACH + 1):
            grey: Word = np.int64(line[x])
            if grey > level:
                length, weight, peak = length + 1, weight + grey - level, max(peak, grey)
                moment += weight
            elif length:
                beside = max(line[x - length - SIDE_REACH], line[x + SIDE_REACH - 1])
                if length <= LONGEST_RUN and peak >= beside + LEAST_PEAK and count < most:
                    runs[count] = row, x, weight, moment
                    count += 1
                length = weight = moment = peak = 0
    return runs[:count]

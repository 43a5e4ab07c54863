"""Lists the short runs of bright pixels along the lines, which the controller joins into glints."""

import numpy as np

from ...core.arithmetic import Word, Words

# The columns of a run. It ends before RUN_END, and its centroid is MOMENT / WEIGHT before that.
RUN_ROW, RUN_END, WEIGHT, MOMENT, SHADE = range(5)
LONGEST_RUN = 15
SIDE_REACH, LEAST_PEAK = 3, 32  # a run's peak stands this far above the pixels that are this far beside it
# A run's shade is how far the pixels before it are below the level, as a running mean of about 16 of them.
# It is high on the dark of an eye, and near 0 on bright skin or fur. The pixel after the run must be as
# dark, but for the HALO of a glint. Shade is kept in steps of 4 levels.
MEAN_SHIFT, SHADE_SHIFT, HALO = 4, 2, 24
# Half of the list is open to any run. Each further eighth asks for 16 more levels of shade.
PARTS, OPEN_PARTS, SHADE_PER_PART = 8, 4, 16 >> SHADE_SHIFT


def bright_runs(pixels: Words, level: int, most: int) -> Words:
    """Of 8-bit pixels. A run weighs what its pixels exceed `level` by."""
    runs, count = np.empty((most, SHADE + 1), np.int64), 0
    for row, line in enumerate(pixels):
        brightest = np.uint8(0)
        for x in range(len(line)):
            brightest = max(brightest, line[x])
        if brightest <= level:  # as most lines are, which that loop tells quickly
            continue
        length = weight = moment = peak = mean = shade = 0
        for x in range(SIDE_REACH, len(line) - SIDE_REACH + 1):
            grey: Word = np.int64(line[x])
            if not length:
                shade = mean >> MEAN_SHIFT + SHADE_SHIFT
            mean += max(level - grey, 0) - (mean >> MEAN_SHIFT)
            if grey > level:
                length, weight, peak = length + 1, weight + grey - level, max(peak, grey)
                moment += weight
            elif length:
                after: Word = np.int64(line[x + SIDE_REACH - 1])
                beside = max(np.int64(line[x - length - SIDE_REACH]), after)
                shade = min(shade, max(level + HALO - after, 0) >> SHADE_SHIFT)
                has_room = count < most and count * PARTS // most < OPEN_PARTS + shade // SHADE_PER_PART
                if length <= LONGEST_RUN and peak >= beside + LEAST_PEAK and has_room:
                    runs[count] = row, x, weight, moment, shade
                    count += 1
                length = weight = moment = peak = 0
    return runs[:count]

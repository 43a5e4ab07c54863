"""The soak of a build with video: random frames with gaps, back-pressure, faults and resets."""

from collections.abc import Iterator

import numpy as np

from ovalcore.camera.contract import FrameFlag, Report
from ovalcore.camera.core.framing import Beats, beats_of, cut
from ovalcore.camera.core.picture import Camera
from ovalcore_hdl.ports.register_map import FAULT_COUNTERS

from ..rig.script import Script
from ..rig.simulation import Run
from .rig import answer, send_beats
from .stimulus import (
    deepened,
    malformed,
    random_picture,
    random_recording,
    random_size,
    random_video_settings,
)

_COUNTED = {name: flag for name, flag in FAULT_COUNTERS.items() if flag != FrameFlag.OVERFLOW}
_COUNTED["thinned_frames"] = FrameFlag.CROWDED


class PictureTrial:
    """Adds its frames to the script, and then judges what came of them.

    Unless it is `whole` it ends with a reset in the middle of the work, so only its first packets come.
    """

    def __init__(self, rng: np.random.Generator, script: Script, bursts: int, whole: bool) -> None:
        self._whole, self._camera = whole, Camera(script.config)
        self._reports: list[Report] = []
        self._timed: dict[int, int] = {}  # for a burst of one frame on an idle core, the number of its packet
        for number in range(bursts):
            last_frame = self._burst(rng, script, number)
        if whole:
            script.await_packets(len(self._reports))
            for name in ("frames", *_COUNTED):
                script.read(name)
        else:
            if rng.random() < 0.5:
                send_beats(script, last_frame[: int(rng.integers(1, len(last_frame)))])
            script.idle(int(rng.integers(1 << rng.integers(14))))
            script.reset()

    def _burst(self, rng: np.random.Generator, script: Script, number: int) -> Beats:
        """New settings, and one frame or a few. Gives the last of them."""
        config, reports = script.config, self._reports
        assert config.video is not None
        video = config.video
        width, height = random_size(rng, video, 320 if rng.random() < 0.1 else 100)
        settings = random_video_settings(rng, video, width, height)
        script.write(settings)
        if settings["tracking"]:
            frames = random_recording(rng, width, height, rng.choice([1, 8, 24]))
        else:
            frames = [random_picture(rng, width, height) for _ in range(rng.choice([1, 1, 1, 3]))]
        parts = [beats_of(deepened(rng, frame, video)) for frame in frames]
        # Only the last frame must be whole, for the next burst to begin in a known state.
        for _ in range(rng.choice([0, 0, 0, 1, 3])):
            parts.insert(rng.integers(len(parts)), malformed(rng, deepened(rng, frames[0], video)))
        stall = int(rng.choice([0, 0, 128, 250]))
        alone = len(parts) == 1 and stall == 0
        if alone:
            script.await_packets(len(reports))
            self._timed[number] = len(reports)
        beats = np.concatenate(parts)
        for pixels, faults in cut(beats, width, height, after_frame=number > 0):
            reports.append(self._camera.take(pixels, settings, faults))
        script.stall(stall)
        send_beats(script, beats, rng.geometric(rng.choice([1, 1, 0.9, 0.4]), len(beats)) - 1)
        if alone:
            script.await_packets(len(reports))
        return parts[-1]

    def differences(self, run: Run) -> Iterator[str]:
        reports = self._reports
        if len(run.packets) > len(reports) or (self._whole and len(run.packets) < len(reports)):
            yield f"the RTL sent {len(run.packets)} packets, and the model {len(reports)}"
            return
        for number, (packet, wanted) in enumerate(zip(run.packets, reports, strict=False)):
            if (report := answer(packet).report) != wanted:
                yield f"packet {number} is {report} in the RTL and {wanted} in the model"
                return
        counts = [len(reports), *(sum(flag in r.end.flags for r in reports) for flag in _COUNTED.values())]
        if self._whole and run.reads != counts:
            yield f"the counters read {run.reads}, and not {counts}"
        for burst, number in self._timed.items():
            report, cycles = answer(run.packets[number], run.last_in[burst])
            if cycles[-1] > report.end.spent:
                yield f"packet {number} took {cycles[-1]} cycles, and was charged {report.end.spent}"

    def outcomes(self, run: Run) -> Iterator[str]:
        for report, _ in map(answer, run.packets):
            yield "packets"
            yield from (str(flag.name).lower() for flag in report.end.flags)
            yield from ("weak" if found.doubts else "ok" for found in report.found)
            yield from ("glints" for _ in report.glints)


def picture_trials(rng: np.random.Generator, script: Script, bursts: int) -> list[PictureTrial]:
    """Two that a reset cuts short, and a whole one."""
    early = bursts // 5
    plan = ((early, False), (early, False), (bursts - 2 * early, True))
    return [PictureTrial(rng, script, count, whole) for count, whole in plan if count]

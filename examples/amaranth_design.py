"""Puts the fitter in an Amaranth design, simulates one frame, and compares its packet with the model's."""

import numpy as np
from amaranth import Module
from amaranth.sim import Simulator

from ovalcore import Config, Ellipse, Search, Stage
from ovalcore.contract.packet import Packet, length_fraction
from ovalcore.core.frame import run_frame
from ovalcore_hdl import Fitter

# A very short search, as Amaranth's simulator is slow. In hardware, use a preset: Fitter("tiny").
config = Config(
    lanes=1,
    max_points=16,
    max_starts=1,
    settle_steps=1,
    stages=(Stage(1, 2, 0.058, 0.043, 1.8, 0.6, 0.09),),
    search=Search(window=16, windows=1, draws=2, guided_draws=1, local_draws=0),
)
points = np.rint(Ellipse(300, -200, 900, 500, 0.5).at(np.arange(16) * np.pi / 8)).astype(int)

m = Module()
m.submodules.fitter = fitter = Fitter(config)
words: list[int] = []


async def bench(ctx):
    ctx.set(fitter.points.valid, 1)
    for number, (x, y) in enumerate(points.tolist(), 1):
        ctx.set(fitter.points.payload, {"x": x, "y": y, "last": number == len(points)})
        await ctx.tick().until(fitter.points.ready)
    ctx.set(fitter.points.valid, 0)

    ctx.set(fitter.results.ready, 1)
    while True:
        (result,) = await ctx.tick().sample(fitter.results.payload).until(fitter.results.valid)
        words.append(result.word)
        if result.last:
            break


simulator = Simulator(m)
simulator.add_clock(10e-9)
simulator.add_testbench(bench)
simulator.run()

packet, unit = Packet.from_words(words), 2 ** length_fraction(config)
print(f"{packet.status.name.lower()}: centre ({packet.cx / unit:.0f}, {packet.cy / unit:.0f})")
assert packet == run_frame(points, config).packet, "the packet is not the model's"

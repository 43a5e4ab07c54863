"""The report's sections on where the logic goes, and what it buys."""

from ovalcore.config import Config
from ovalcore.plot import new_figure

from ...report import Report
from ...synth.targets import Resources
from ..cost import estimate, estimate_blocks
from ..sharing import Option, Room
from .figures import BLUE, ORANGE, RED

OPTION_COLUMNS = ("Lanes", "Cycles a point", "LUT", "FF", "DSP", "Block RAM", "Cycles")


def option_cells(option: Option) -> list[str]:
    counts = option.config.lanes, option.config.point_cycles, *option.resources, option.cycles
    return [f"{count:,}" for count in counts]


def logic_against_latency(
    page: Report, options: list[Option], chosen: Config | None, room: Room | None
) -> None:
    page.heading("Logic against latency")
    figure = new_figure(6.5, 3.8)
    axes = figure.subplots()
    axes.plot([o.cycles for o in options], [o.resources.lut for o in options], "o-", color=BLUE)
    for option in options:
        if option.config == chosen:
            axes.plot(
                option.cycles, option.resources.lut, "*", color=ORANGE, markersize=18, label="recommended"
            )
    if room and room.target.capacity:
        axes.axhline(room.target.capacity.lut, color=RED, linestyle="--", label=f"the LUTs of {room}")
    axes.set(xscale="log", xlabel="cycles", ylabel="LUTs")
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
    page.figure(figure, "The same words and memories, with the logic shared in different ways.")
    page.table(OPTION_COLUMNS, map(option_cells, options))


def block_shares(page: Report, config: Config, family: str) -> None:
    page.heading("Blocks")
    whole = estimate(config, family)

    def cells(used: Resources) -> list[str]:
        return [
            f"{part:,} ({part / total:.0%})" if part else "" for part, total in zip(used, whole, strict=True)
        ]

    rows = [[name, *cells(used)] for name, used in estimate_blocks(config, family).items()]
    caption = "Estimated from the recommended build's netlist, with each block's share of the whole."
    page.table(["Block", "LUT", "FF", "DSP", "Block RAM"], [*rows, ["all", *cells(whole)]], caption)

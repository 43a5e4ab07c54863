import pytest

from ovalcore import Config
from ovalcore_hdl.ports.allocation import Allocator, span
from ovalcore_hdl.ports.register_map import register_map

# Runs of registers that have been released, by the address of the first.
EVERY_BUILD = {
    0x000: "id version build profile lanes max_points max_starts stages coordinate_bits activity irq_enable "
    "irq_status frames weak_frames failed_frames thinned_frames tolerance threshold settle settle_steps "
    "early_stop norm_penalty ellipse_penalty norm_rate ellipse_rate",
    0x080: "stage0_starts stage0_passes stage0_threshold stage0_decay stage0_step stage0_momentum "
    "stage0_reach",
}
FAST = {0x064: "min_radius max_radius min_ratio cell_points draws guided_draws local_draws"}
TWO_STAGES = {0x0A0: "stage1_starts stage1_passes"}
POINTS = {0x100: "result_header result_sequence", 0x150: "result_conic_f"}
VIDEO = {
    0x200: "width height roi_left roi_top roi_right roi_bottom polarity least_radius most_radius least_ratio "
    "limit effort fit_cycles edge_floor edge_margin",
    0x280: "short_line_frames long_line_frames early_start_frames no_start_frames damaged",
}


@pytest.mark.parametrize(
    ("preset", "runs"),
    [
        ("default", FAST | TWO_STAGES | POINTS),
        ("paper", POINTS),
        ("camera", FAST | VIDEO),
        ("pupil", FAST | TWO_STAGES | VIDEO),
    ],
)
def test_released_addresses_stay(preset, runs):
    table = register_map(Config.preset(preset))
    for first, names in (EVERY_BUILD | runs).items():
        for place, name in enumerate(names.split()):
            assert table[name].address == first + 4 * place, name


def test_a_group_goes_on_in_its_next_span_until_it_is_full():
    registers = Allocator({"one": (span(0, 8), span(0x20, 0x24)), "other": (span(8, 0x20),)})
    for name in "abc":
        registers.add("one", name, "RO", 0, "")
    assert [register.address for register in registers.table.values()] == [0, 4, 0x20]
    with pytest.raises(ValueError, match="no room for d"):
        registers.add("one", "d", "RO", 0, "")
    with pytest.raises(ValueError, match="two registers named a"):
        registers.add("other", "a", "RO", 0, "")


def test_spans_that_overlap_or_leave_the_bus_are_refused():
    with pytest.raises(ValueError, match="one and other overlap at 0x4"):
        Allocator({"one": (span(0, 8),), "other": (span(4, 12),)})
    with pytest.raises(ValueError, match="not a span of words"):
        span(0xFFC, 0x1004)

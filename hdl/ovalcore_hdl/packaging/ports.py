"""The top level's ports, with what people and Vivado need to know of each."""

import re
from typing import NamedTuple

from ..ports.axi_lite import ADDRESS_BITS, bus_members

_MEANINGS = {
    "aclk": "The core's clock; everything but a sensor's pins happens at its rising edge",
    "aresetn": "Synchronous reset, active low",
    "sensor_pclk": "The sensor's pixel clock",
    "sensor_frame": "Active during a frame",
    "sensor_line": "Active while a line's pixels come",
    "sensor_data": "A grey pixel",
    "s_axis_tdata": "One point: x in the low half, y in the high half",
    "s_axis_tuser": "The frame's tag, taken at its first beat",
    "s_axis_tlast": "Marks the frame's last point",
    "s_axis_tvalid": "A point is offered",
    "s_axis_tready": "High throughout a frame; low from its end until the input buffer is free",
    "m_axis_tdata": "One word of the result packet",
    "m_axis_tlast": "Marks the packet's last word",
    "m_axis_tvalid": "A word is offered",
    "m_axis_tready": "The word is taken; it may stay low for any time",
    **{f"s_axi_{name}": "AXI4-Lite" for name in bus_members()},
    "irq": "High while irq_status and irq_enable share a bit",
}
_VIDEO_MEANINGS = {
    "s_axis_tdata": "One grey pixel",
    "s_axis_tuser": "Marks a frame's first pixel",
    "s_axis_tlast": "Marks a line's last pixel",
    "s_axis_tvalid": "A pixel is offered",
    "s_axis_tready": "High unless two whole frames, or a dozen broken ones, wait for their packets",
}
# Vivado's name for the interface and the signal, and the interface's parameters.
_SINGLE = {
    "aclk": ("clock:1.0 aclk CLK", "ASSOCIATED_BUSIF {buses}, ASSOCIATED_RESET aresetn"),
    "aresetn": ("reset:1.0 aresetn RST", "POLARITY ACTIVE_LOW"),
    "sensor_pclk": ("clock:1.0 sensor_pclk CLK", ""),
    "irq": ("interrupt:1.0 irq INTERRUPT", "SENSITIVITY LEVEL_HIGH"),
}
_BUS_PARAMETERS = {"s_axi_awaddr": f"PROTOCOL AXI4LITE, DATA_WIDTH 32, ADDR_WIDTH {ADDRESS_BITS}"}


class Port(NamedTuple):
    name: str
    direction: str
    width: int
    meaning: str
    buses: str  # all of the build's

    @property
    def attributes(self) -> dict[str, str]:
        if self.name in _SINGLE:
            signal, parameters = _SINGLE[self.name]
            given = {
                "X_INTERFACE_INFO": f"xilinx.com:signal:{signal}",
                "X_INTERFACE_PARAMETER": parameters.format(buses=self.buses),
            }
            return {key: text for key, text in given.items() if text}
        bus, _, signal = self.name.rpartition("_")
        if bus == "sensor":
            return {}
        kind = "aximm" if bus == "s_axi" else "axis"
        attributes = {"X_INTERFACE_INFO": f"xilinx.com:interface:{kind}:1.0 {bus} {signal.upper()}"}
        if self.name in _BUS_PARAMETERS:
            attributes["X_INTERFACE_PARAMETER"] = _BUS_PARAMETERS[self.name]
        return attributes


def top_ports(verilog: str, *, video: bool = False) -> list[Port]:
    """Those of the first module, bus by bus."""
    header = verilog.partition("\nmodule ")[2].partition(");")[0]
    found = re.findall(r"(input|output) \w+ (?:signed )?(?:\[(\d+):0\] )?(\w+)", header)
    meanings = _MEANINGS | _VIDEO_MEANINGS if video else _MEANINGS
    buses = ":".join(bus for bus in ("s_axis", "m_axis", "s_axi") if f" {bus}_" in header)
    ports = [
        Port(name, direction, int(top or 0) + 1, meanings[name], buses) for direction, top, name in found
    ]
    return sorted(ports, key=lambda port: list(_MEANINGS).index(port.name))

"""Each synthesis attribute, as every vendor spells it. docs/integration.md has the table."""

from collections.abc import Mapping

from .netlist import Definition

# A register that may not be merged with its twins.
KEPT_REGISTER = {
    "keep": '"true"',  # Vivado
    "preserve": "",  # Quartus
    "dont_merge": "",  # Quartus
    "syn_preserve": "1",  # Synplify, LSE and Gowin
}
KEPT_PROCESS = {"keep": ""}  # Yosys looks on the process, not on the register
# Tells the floorplan a core's lanes from the instances of the design around it.
LANE = {"floorplan_lane": ""}

# Three families of tools read `syn_ramstyle` and `syn_romstyle`, and each has its own values. So a memory
# carries a macro, which stands for the attribute of the tool at hand. Quartus defines its own macro.
QUARTUS_MACRO, GOWIN_MACRO = "ALTERA_RESERVED_QIS", "OVALCORE_GOWIN"
_TOOLS = (f"`ifdef {QUARTUS_MACRO}", f"`elsif {GOWIN_MACRO}", "`else  // Synplify and LSE")
_UNCHECKED = 'ramstyle = "no_rw_check"'  # Quartus names its blocks by family, so it is left to choose one
_STYLES = {
    "OVALCORE_BLOCK_RAM": ("", 'syn_ramstyle = "block_ram"', 'syn_ramstyle = "block_ram"'),
    "OVALCORE_BLOCK_RAM_UNCHECKED": (
        _UNCHECKED,
        'syn_ramstyle = "block_ram"',
        'syn_ramstyle = "block_ram,no_rw_check"',
    ),
    "OVALCORE_LUT_RAM": ("", 'syn_ramstyle = "distributed_ram"', 'syn_ramstyle = "distributed"'),
    "OVALCORE_LUT_RAM_UNCHECKED": (
        _UNCHECKED,
        'syn_ramstyle = "distributed_ram"',
        'syn_ramstyle = "distributed"',
    ),
    "OVALCORE_BLOCK_ROM": ("", 'syn_romstyle = "block_rom"', 'syn_romstyle = "EBR"'),
}
_BLOCK = '"block"'


def ram_attributes(given: Mapping[str, str]) -> dict[str, str]:
    """`given` has the spellings of Yosys and Vivado."""
    if "ram_style" not in given:
        return dict(given)
    kind = "BLOCK" if given["ram_style"] == _BLOCK else "LUT"
    return {**given, f"`OVALCORE_{kind}_RAM" + "_UNCHECKED" * ("no_rw_check" in given): ""}


def rom_attributes(given: Mapping[str, str]) -> dict[str, str]:
    """A small ROM is left to become logic."""
    return {"rom_style": _BLOCK, "`OVALCORE_BLOCK_ROM": ""} if given.get("ram_style") == _BLOCK else {}


def mark_synchroniser(module: Definition) -> None:
    """Vivado then keeps the stages as flip-flops, and places them side by side."""
    for name, net in module.nets.items():
        if net.kind == "reg" and name.startswith("stage"):
            net.attributes["ASYNC_REG"] = '"TRUE"'


def written(attributes: Mapping[str, str]) -> str:
    macros = "".join(f"{name} " for name in attributes if name[0] == "`")
    listed = [f"{name} = {value}" if value else name for name, value in attributes.items() if name[0] != "`"]
    return macros + f"(* {', '.join(listed)} *) " * bool(listed)


def with_macros(design: str) -> str:
    """Defines the macros that the design uses, for its own length only."""
    used = {macro: spellings for macro, spellings in _STYLES.items() if f"`{macro} " in design}
    if not used:
        return design
    lines = [f"// The styles of memories. For Gowin's synthesis, define {GOWIN_MACRO}."]
    for tool, branch in enumerate(_TOOLS):
        lines.append(branch)
        lines += [f"  `define {macro}" + f" (* {s[tool]} *)" * bool(s[tool]) for macro, s in used.items()]
    return "\n".join([*lines, "`endif", "", design, *(f"`undef {macro}" for macro in used), ""])

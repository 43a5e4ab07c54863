"""Writes memories in the forms that the vendors' guides give.

A ROM is a clocked `case`. A RAM's first contents are in an `initial` block, or for Synplify, which obeys only
`$readmemh` there, in a file.
"""

import re
import textwrap
from collections.abc import Iterable, Sequence

from amaranth.utils import ceil_log2

from .attributes import ram_attributes, rom_attributes, written
from .netlist import IDENTIFIER, OWN_NAME, Definition, Net, mentions, unused_name

READMEM_MACRO = "OVALCORE_READMEM"
_LONGEST_LOOP = 4096  # Quartus stops at 5,000 turns
# The words and bits that an 18-kbit block RAM can be arranged as.
_BLOCK_SHAPES = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
_FILLED = re.compile(r'\$readmemh\("(\S+)", .*?\n(.*?)`endif', re.S)
_WORD = r"\[(\d+)\] = \d+'([hd])(\w+);"  # Yosys writes 32 bits in decimal


def rewrite_memories(module: Definition) -> None:
    _name_read_registers(module)
    for name in [name for name, net in module.nets.items() if net.depth]:
        memory = module.nets[name]
        filling = next(text for text in module.statements if text.startswith(f"initial begin\n  {name}["))
        words = _words(filling, memory.depth)
        users = [text for text in module.texts() if text is not filling and name in mentions(text)]
        read = re.compile(rf"^( +)({IDENTIFIER}) <= {re.escape(name)}\[(.*)\];$", re.M)
        place = module.statements.index(filling)
        if all(name not in mentions(read.sub("", text)) for text in users):
            del module.statements[place]
            _write_rom(module, name, words, read)
        else:
            memory.attributes = ram_attributes(memory.attributes)
            module.statements[place] = _initial_block(module, name, words)


def memory_files(verilog: str) -> dict[str, str]:
    """The text of each file that the Verilog reads if READMEM_MACRO is defined."""
    files = {}
    for name, filling in _FILLED.findall(verilog):
        depth = max(map(int, re.findall(r"i < (\d+);", filling)))
        files[name] = "".join(f"{word:x}\n" for word in _words(filling, depth))
    return files


def _words(filling: str, depth: int) -> list[int]:
    found = re.findall(_WORD, filling)
    assert len(found) == len(re.findall(r"\[\d+\] =", filling)), "a memory's word is in an unknown form"
    given = {int(address): int(word, 16 if base == "h" else 10) for address, base, word in found}
    return [given.get(address, 0) for address in range(depth)]


def _name_read_registers(module: Definition) -> None:
    """Yosys reads into a numbered register, and copies that to the wire that has the name."""
    for name, net in list(module.nets.items()):
        if re.fullmatch(r"_\d+_", net.value) and module.nets[net.value].width == net.width:
            del module.nets[register := net.value]
            net.kind, net.value = "reg", ""
            module.rename({register: name})


def _initial_block(module: Definition, name: str, words: Sequence[int]) -> str:
    width, stem = module.nets[name].width, name.strip("\\ ")
    lines = [
        f"for (i = {start}; i < {min(start + _LONGEST_LOOP, len(words))}; i = i + 1) {name}[i] = 0;"
        for start in range(0, len(words), _LONGEST_LOOP)
    ]
    lines += _in_rows(f"{name}[{address}] = {width}'h{word:x};" for address, word in enumerate(words) if word)
    body = textwrap.indent("\n".join(["integer i;", *lines]), "  ")
    block = f"initial begin : {unused_name(f'fill_{stem}', module.nets)}\n{body}\nend"
    if not any(words):
        return block
    from_file = f'initial $readmemh("{OWN_NAME}_{stem}.hex", {name});'
    return f"`ifdef {READMEM_MACRO}\n{from_file}\n`else\n{block}\n`endif"


def _write_rom(module: Definition, name: str, words: Sequence[int], read: re.Pattern[str]) -> None:
    rom, stem = module.nets.pop(name), name.strip("\\ ")
    attributes, banks = rom_attributes(rom.attributes), rom_banks(rom.depth, rom.width)
    address_bits = max(ceil_log2(rom.depth), 1)

    def add(suffix: str, net: Net) -> str:
        module.nets[added := unused_name(f"{stem}_{suffix}", module.nets)] = net
        return added

    def table(address: str, target: str, bank: range) -> list[str]:
        bits, held = max(ceil_log2(len(bank)), 1), words[bank.start : bank.stop]
        module.nets[target].attributes = attributes
        rows = _in_rows(f"{i}: {target} <= {rom.width}'h{word:x};" for i, word in enumerate(held))
        rows += [f"default: {target} <= 0;"] * (len(held) < 1 << bits)
        index = address if bits == address_bits else f"{address}[{bits - 1}:0]"
        # Yosys takes the style from the `case`, and the others from the register.
        style = {key: value for key, value in attributes.items() if key == "rom_style"}
        case = [f"{written(style)}case ({index})", *(f"  {row}" for row in rows), "endcase"]
        return ["// verilator coverage_off", *case, "// verilator coverage_on"]  # words are not branches

    def lookup(found: re.Match[str]) -> str:
        indent, target = found[1], found[2]
        address = add("address", Net(width=address_bits, value=found[3]))
        if len(banks) == 1:
            lines = table(address, target, banks[0])
        else:
            low = ceil_log2(len(banks[-1]))
            chosen = add("bank", Net("reg", address_bits - low))
            outputs = [add(f"word{i}", Net("reg", rom.width)) for i in range(len(banks))]
            lines = [f"{chosen} <= {address}[{address_bits - 1}:{low}];"]
            choice = ""
            for output, bank in zip(outputs, banks, strict=True):
                lines += table(address, output, bank)
                start = f"{address_bits - low}'d{bank.start >> low}"
                choice = f"{chosen} >= {start} ? {output} : {choice}" if choice else output
            lines = ["begin", *(f"  {line}" for line in lines), "end"]
            module.nets[target].kind, module.nets[target].value = "wire", choice
        return textwrap.indent("\n".join(lines), indent)

    module.statements = [read.sub(lookup, text) for text in module.statements]


def rom_banks(depth: int, width: int) -> list[range]:
    """A `case` is rounded up to a power of two, so a ROM is split into several where that saves blocks."""

    def blocks(words: int) -> int:
        return min(-(-words // rows) * -(-width // bits) for rows, bits in _BLOCK_SHAPES)

    def split(start: int) -> list[range]:
        size = 1 << ceil_log2(depth - start)
        whole = [range(start, start + size)]
        if size <= _BLOCK_SHAPES[0][0]:
            return whole
        halves = [range(start, start + size // 2), *split(start + size // 2)]
        return min(whole, halves, key=lambda banks: sum(blocks(len(bank)) for bank in banks))

    return split(0)


def _in_rows(entries: Iterable[str]) -> list[str]:
    listed = list(entries)
    return [" ".join(listed[i : i + 3]) for i in range(0, len(listed), 3)]

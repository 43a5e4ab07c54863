SECTIONS {
    .text 0 : { KEEP(*(.start)) *(.text*) *(.rodata* .srodata*) }
    .data : { *(.data* .sdata* .bss* .sbss*) }
    ASSERT(SIZEOF(.data) == 0, "firmware.c has no start-up code for static data")
}

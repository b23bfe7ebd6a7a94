/* The runtime has no variables, so all of it lies in flash. */
ENTRY(board_halt)
SECTIONS {
    .text 0x08000000 : { *(.text .text.*) *(.rodata .rodata.* .srodata .srodata.*) }
    .variables : { *(.data .data.* .sdata* .sbss* .bss .bss.* COMMON) }
    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) *(.eh_frame*) }
}
ASSERT(SIZEOF(.variables) == 0, "the runtime must have no variables")

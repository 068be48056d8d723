/* Code runs from flash: defmt's symbols are near address 0, which is beyond the 2 GiB reach of
   code in RAM. QEMU starts each hart at the beginning of RAM, so a jump to flash goes there. */
MEMORY
{
  FLASH : ORIGIN = 0x20000000, LENGTH = 1M
  RESET : ORIGIN = 0x80000000, LENGTH = 4K
  RAM   : ORIGIN = 0x80001000, LENGTH = 1M
}
SECTIONS
{
  .reset : { KEEP(*(.reset)) } > RESET
}
REGION_ALIAS("REGION_TEXT", FLASH);
REGION_ALIAS("REGION_RODATA", FLASH);
REGION_ALIAS("REGION_DATA", RAM);
REGION_ALIAS("REGION_BSS", RAM);
REGION_ALIAS("REGION_HEAP", RAM);
REGION_ALIAS("REGION_STACK", RAM);
_max_hart_id = 3;
_hart_stack_size = 128K;

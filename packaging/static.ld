/* Rust gives each function and each constant a section of its own, whose headers often take more room than its contents.
   So the static library joins the constants, and the code that nearly every program needs anyway: that of Rust's runtime
   and of the encodings. Any other function keeps its section, so that a program can leave it out. */
SECTIONS {
  .text : { *(.text._R* .text.unlikely._R* .text._ZN9zset_core8encoding* .text.unlikely._ZN9zset_core8encoding*) }
  .gcc_except_table : { *(.gcc_except_table.*) }
  .rodata : { *(.rodata..Lanon.* .rodata._R* .rodata._ZN9zset_core8encoding*) }
  .data.rel.ro : { *(.data.rel.ro..Lanon.*) }
}

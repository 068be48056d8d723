# Include this in a module's Kbuild, and add floe_table.o and libfloe.o to its objects.
# make gets FLOE_LIB, the path of libfloe.a, and FLOE_INCLUDE, the folder of floe.h.
ccflags-y += -I$(FLOE_INCLUDE)

# objtool adds unwind tables, and lists the returns and indirect calls for the kernel to patch.
quiet_cmd_libfloe = LD      $@
      cmd_libfloe = $(LD) -r -T $(src)/libfloe.lds -o $@ --whole-archive $< $(cmd_objtool)

targets += libfloe.o
$(obj)/libfloe.o: $(FLOE_LIB) FORCE
	$(call if_changed,libfloe)

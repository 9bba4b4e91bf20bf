bc_add_module(bc_base
  SOURCES address.c array.c encoding.c error.c file.c format.c mpegts.c name_list.c suggest.c text.c
          tournament.c units.c
  USES m)

add_subdirectory(net)
if(BC_COMMANDS)
  add_subdirectory(cli)
endif()

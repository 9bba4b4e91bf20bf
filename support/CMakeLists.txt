bc_add_module(bc_base SOURCES array.c error.c file.c format.c suggest.c text.c units.c USES m)

add_subdirectory(net)
if(BC_COMMANDS)
  add_subdirectory(cli)
endif()
if(NOT BC_RECEIVER_ONLY)
  add_subdirectory(media)
endif()

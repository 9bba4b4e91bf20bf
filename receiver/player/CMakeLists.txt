if(BC_MPV_FOUND)
  bc_add_program(branchcast-play SOURCES canvas.c main.c menu.c overlay.c player.c window.c
                 ../cli/names.c
                 USES bc_report bc_cli bc_receiver PkgConfig::BC_MPV)
endif()

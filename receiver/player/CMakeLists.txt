if(BC_MPV_FOUND)
  bc_add_program(branchcast-play SOURCES canvas.c main.c menu.c overlay.c player.c window.c
                 USES bc_viewer_cli PkgConfig::BC_MPV)
endif()

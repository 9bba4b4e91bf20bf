bc_add_module(bc_player_overlay SOURCES canvas.c menu.c overlay.c track_selection.c
              USES bc_receiver bc_base)

if(BC_MPV_FOUND)
  bc_add_program(branchcast-play SOURCES controls.c main.c player.c preview.c stream.c window.c
                 USES bc_player_overlay bc_viewer_cli PkgConfig::BC_MPV)
endif()

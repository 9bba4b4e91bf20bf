bc_add_test(recv_stream_check SOURCES test_stream_check.c USES bc_viewer_cli)
bc_add_test(player_canvas SOURCES test_canvas.c USES bc_player_overlay)
bc_add_script_test(player_window test_player.py LABELS plain)
bc_add_script_test(player_controls test_controls.py LABELS plain)

bc_add_test(media_ts SOURCES test_ts.c USES bc_media)

bc_add_program(media_splice SOURCES splice.c USES bc_media bc_cli)
bc_add_script_test(media_import test_import.py)
bc_add_script_test(media_broadcast test_broadcast.py LABELS plain)
bc_add_script_test(media_player test_player.py LABELS plain)
bc_add_script_test(media_demo test_demo.py LABELS plain)

bc_add_program(media_splice SOURCES splice.c USES bc_media bc_cli)

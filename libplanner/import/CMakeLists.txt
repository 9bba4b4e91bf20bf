bc_add_module(bc_import SOURCES import.c USES bc_media bc_title)

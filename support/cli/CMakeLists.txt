bc_add_module(bc_cli SOURCES command.c console.c json.c manual.c options.c progress.c signals.c
              USES bc_base PkgConfig::BC_JANSSON)

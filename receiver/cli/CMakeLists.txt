bc_add_module(bc_report SOURCES report.c USES PkgConfig::BC_JANSSON m)

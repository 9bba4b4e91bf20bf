bc_add_module(bc_harness SOURCES check.c USES bc_base PkgConfig::BC_CMOCKA)

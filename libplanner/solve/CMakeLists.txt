bc_add_module(bc_lp SOURCES lp.c USES bc_support PkgConfig::BC_CLP)

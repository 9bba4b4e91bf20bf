bc_add_test(lanes SOURCES lanes.c USES bc_proto)
bc_add_test(lp SOURCES lp.c USES bc_lp)

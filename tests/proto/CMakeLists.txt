bc_add_test(erasure SOURCES test_erasure.c USES bc_proto)
bc_add_test(wire SOURCES test_wire.c USES bc_proto)
bc_add_test(plan_file SOURCES test_plan_file.c USES bc_test_sample_title)
bc_add_test(layout SOURCES test_layout.c USES bc_test_coded_title)

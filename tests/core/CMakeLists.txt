bc_add_module(bc_test_sketch SOURCES sketch.c USES bc_proto bc_harness)
bc_add_module(bc_test_rig SOURCES rig.c USES bc_core bc_test_sketch)

bc_add_test(core_viewing SOURCES test_viewing.c USES bc_test_rig)
bc_add_test(core_choices SOURCES test_choices.c USES bc_test_rig)
bc_add_test(core_tuning SOURCES test_tuning.c USES bc_test_rig)

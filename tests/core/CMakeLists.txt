bc_add_module(bc_test_sample_title SOURCES sample_title.c USES bc_proto bc_harness)
bc_add_module(bc_test_core_fixture SOURCES fixture.c USES bc_core bc_test_sample_title)

bc_add_test(core_viewing SOURCES test_viewing.c USES bc_test_core_fixture)
bc_add_test(core_choices SOURCES test_choices.c USES bc_test_core_fixture)
bc_add_test(core_plan_fetch SOURCES test_plan_fetch.c USES bc_test_core_fixture)

bc_add_module(bc_sim_fixture SOURCES fixture.c USES bc_sim bc_planner bc_harness)

bc_add_test(sim_parts SOURCES test_parts.c USES bc_sim)
bc_add_test(sim_network SOURCES test_network.c USES bc_sim_fixture)
bc_add_test(sim_bytes SOURCES test_bytes.c USES bc_sim_fixture)
bc_add_test(sim_choices SOURCES test_choices.c USES bc_sim_fixture)
bc_add_test(sim_titles SOURCES test_titles.c USES bc_sim_fixture)
bc_add_script_test(sim_command test_command.py)
bc_add_script_test(sim_loss test_loss.py)

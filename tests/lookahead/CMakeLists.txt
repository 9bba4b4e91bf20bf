bc_add_test(lookahead_plans SOURCES test_plans.c USES bc_sim_fixture)
bc_add_test(lookahead_walks SOURCES test_walks.c USES bc_sim_fixture)
bc_add_test(lookahead_rates SOURCES test_rates.c USES bc_sim_fixture)

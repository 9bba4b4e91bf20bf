bc_add_test(sim_pieces SOURCES test_pieces.c USES bc_sim)

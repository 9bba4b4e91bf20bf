bc_add_module(bc_branch_fixture SOURCES fixture.c USES bc_branch bc_title bc_harness)

bc_add_test(branch_planning SOURCES planning_test.c USES bc_branch_fixture)
bc_add_test(branch_verifier SOURCES verifier_test.c USES bc_branch_fixture)
bc_add_test(branch_walks SOURCES walks_test.c USES bc_branch_fixture bc_sim)
bc_add_test(branch_bound SOURCES bound_test.c USES bc_branch_fixture)

bc_add_module(bc_test_stories SOURCES stories.c USES bc_branch bc_title bc_harness)

bc_add_test(branch_planning SOURCES planning_test.c USES bc_test_stories)
bc_add_test(branch_verifier SOURCES verifier_test.c USES bc_test_stories)
bc_add_test(branch_walks SOURCES walks_test.c USES bc_test_stories bc_sim)

bc_add_test(title_reader SOURCES reader_test.c USES bc_title)
bc_add_test(title_faults SOURCES faults_test.c USES bc_title)
bc_add_test(planner_api SOURCES api_test.c USES branchcast-planner)
bc_add_script_test(plan_command plan_test.py)

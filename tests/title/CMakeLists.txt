bc_add_test(title_reader SOURCES reader_test.c USES bc_title)
bc_add_test(title_faults SOURCES faults_test.c USES bc_title)
bc_add_test(planner_api SOURCES api_test.c USES branchcast-planner)
bc_add_test(planner_front SOURCES front_test.c USES bc_planner)
bc_add_test(planner_memory SOURCES memory_test.c USES bc_planner)
target_link_options(test_planner_memory PRIVATE
                    LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=strdup)
bc_add_script_test(plan_command plan_test.py LABELS plain)
bc_add_script_test(title_schema schema_test.py LABELS plain)

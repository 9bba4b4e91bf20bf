bc_add_program(replay SOURCES replay.c USES branchcast-receiver-static)
bc_add_script_test(compat test_compat.py)
bc_add_script_test(compat_2 test_compat_2.py)
bc_add_script_test(compat_3 test_compat_3.py)
bc_add_script_test(compat_formats test_formats.py LABELS plain)

bc_add_program(host_1 SOURCES host_1.c USES branchcast-receiver branchcast-planner)
target_include_directories(host_1 BEFORE PRIVATE headers-1)
bc_add_script_test(compat_abi test_abi.py)

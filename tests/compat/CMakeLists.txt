bc_add_program(replay SOURCES replay.c USES branchcast-receiver-static)
bc_add_script_test(compat test_compat.py)

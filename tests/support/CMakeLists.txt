bc_add_test(support_units SOURCES units_test.c)
bc_add_test(support_base SOURCES base_test.c)
bc_add_test(support_file SOURCES file_test.c)
bc_add_test(support_cli SOURCES cli_test.c USES bc_cli)

bc_add_test(gateway_remux SOURCES test_remux.c USES bc_remux)
bc_add_program(shared_viewings SOURCES shared_viewings.c USES Branchcast::receiver PkgConfig::BC_UV)
bc_add_script_test(gateway_http test_http.py)
bc_add_script_test(gateway_streams test_streams.py)
bc_add_script_test(gateway_player test_player.py LABELS plain)

# A browser drops pictures if it has to wait for a core.
bc_add_script_test(gateway_joins test_joins.py LABELS plain)
set_tests_properties(gateway_joins PROPERTIES RUN_SERIAL TRUE)

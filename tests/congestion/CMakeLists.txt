bc_add_test(congestion_viewing SOURCES test_viewing.c USES bc_sim_fixture)
bc_add_test(congestion_sharing SOURCES test_sharing.c USES bc_test_shared_title)
bc_add_script_test(congestion_sockets test_sockets.py LABELS plain)
bc_add_script_test(congestion_players test_players.py LABELS plain)

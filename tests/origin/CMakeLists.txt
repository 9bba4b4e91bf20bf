bc_add_test(origin_url SOURCES test_url.c USES bc_proto)

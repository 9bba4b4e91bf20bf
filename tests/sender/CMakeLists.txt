bc_add_test(carousel SOURCES test_carousel.c sample.c USES bc_carousel)
bc_add_test(package SOURCES test_package.c sample.c USES bc_pack bc_sender)

add_library(sender_faults MODULE faults.c)
set_target_properties(sender_faults PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
# It runs before a sanitizer's run-time library is ready.
target_compile_options(sender_faults PRIVATE -fno-sanitize=all)
target_link_options(sender_faults PRIVATE -fno-sanitize=all)

bc_add_script_test(pack test_pack.py LABELS plain)
bc_add_script_test(pack_encryption test_encryption.py)
bc_add_script_test(send test_send.py LABELS plain)
bc_add_script_test(send_faults test_faults.py)
bc_add_script_test(send_routes test_routes.py)
bc_add_script_test(send_titles test_titles.py)

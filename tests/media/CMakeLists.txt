bc_add_test(media_ts SOURCES test_ts.c USES bc_media)

bc_add_program(media_splice SOURCES splice.c USES bc_planning bc_core)

# Opening a file is slow under the sanitizers, so they get the cases that reach the most code.
if(BC_SANITIZE)
  set(cases Joins.test_mixed_containers_become_one_clean_stream
            BadFiles.test_a_file_that_stops_short_is_used_with_a_note)
endif()
add_test(NAME media_import
         COMMAND ${BC_ISOLATE} python3 ${CMAKE_CURRENT_SOURCE_DIR}/test_import.py ${cases})
bc_describe_test(media_import "")

bc_add_script_test(media_broadcast test_broadcast.py LABELS plain)
bc_add_script_test(media_demo test_demo.py LABELS plain)

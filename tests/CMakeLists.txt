set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
set(BC_ISOLATE ${CMAKE_CURRENT_SOURCE_DIR}/harness/isolate)
add_compile_options(-Wno-missing-field-initializers) # tables of cases leave the rest zero

function(bc_describe_test name labels)
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 LABELS "${labels}" ENVIRONMENT
    "BC_BIN=${PROJECT_BINARY_DIR}/bin;BC_SOURCE=${PROJECT_SOURCE_DIR};XDG_CACHE_HOME=${PROJECT_BINARY_DIR}/tests/cache;PYTHONDONTWRITEBYTECODE=1;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/harness")
endfunction()

add_custom_target(thread_tests) # all that the ThreadSanitizer build needs

# bc_add_test(NAME SOURCES ... [USES ...] [LABELS ...])
#
# A cmocka program, test_NAME. Like every test, it runs in a network namespace of its own.
function(bc_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;USES;LABELS")
  bc_add_program(test_${name} SOURCES ${arg_SOURCES} USES ${arg_USES} bc_harness)
  if("threads" IN_LIST arg_LABELS)
    add_dependencies(thread_tests test_${name})
  endif()
  add_test(NAME ${name} COMMAND ${BC_ISOLATE} $<TARGET_FILE:test_${name}>)
  bc_describe_test(${name} "${arg_LABELS}")
endfunction()

# bc_add_script_test(NAME SCRIPT [LABELS ...])
#
# A Python unittest file that runs the commands in $BC_BIN as a user would. `./run test` runs it
# once: in the optimised build if it is labelled `plain`, and otherwise under the sanitizers.
function(bc_add_script_test name script)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "LABELS")
  add_test(NAME ${name} COMMAND ${BC_ISOLATE} python3 ${CMAKE_CURRENT_SOURCE_DIR}/${script})
  if(NOT "plain" IN_LIST arg_LABELS)
    list(APPEND arg_LABELS sanitized)
  endif()
  bc_describe_test(${name} "${arg_LABELS}")
endfunction()

foreach(area harness support proto erasure store title solve branch sender media core receiver origin
             demand catalog sharing congestion story lookahead player gstreamer gateway sim testbed fuzz bench compat abi
             install)
  add_subdirectory(${area})
endforeach()

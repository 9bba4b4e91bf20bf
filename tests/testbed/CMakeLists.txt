# The testbed is Python, so sanitizers have nothing to add.
foreach(name parts command report page namespaces)
  bc_add_script_test(testbed_${name} test_${name}.py LABELS plain)
endforeach()

# Ansible takes seconds of CPU for each host, so this one runs only under `ctest -C Slow`.
add_test(NAME testbed_hosts CONFIGURATIONS Slow
         COMMAND ${BC_ISOLATE} python3 ${CMAKE_CURRENT_SOURCE_DIR}/test_hosts.py)
bc_describe_test(testbed_hosts plain)
set_tests_properties(testbed_hosts PROPERTIES TIMEOUT 600)

# The testbed is Python, so sanitizers have nothing to add.
foreach(name parts command report page namespaces stopping)
  bc_add_script_test(testbed_${name} test_${name}.py LABELS plain)
endforeach()

# Ansible takes seconds of CPU for each host, so these run only under `ctest -C Slow`.
foreach(name hosts faulty_hosts)
  add_test(NAME testbed_${name} CONFIGURATIONS Slow
           COMMAND ${BC_ISOLATE} python3 ${CMAKE_CURRENT_SOURCE_DIR}/test_${name}.py)
  bc_describe_test(testbed_${name} plain)
  set_tests_properties(testbed_${name} PROPERTIES TIMEOUT 600)
endforeach()

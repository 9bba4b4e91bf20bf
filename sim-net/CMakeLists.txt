add_subdirectory(sim)
add_subdirectory(probe)
add_subdirectory(testbed)

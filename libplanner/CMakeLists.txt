bc_add_module(bc_problem SOURCES problem.c USES bc_proto)

add_subdirectory(title)
add_subdirectory(solve)
add_subdirectory(branch)
add_subdirectory(cli)

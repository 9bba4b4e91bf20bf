bc_add_module(bc_problem SOURCES problem.c USES bc_proto)

add_subdirectory(title)
add_subdirectory(solve)
add_subdirectory(branch)

if(NOT TARGET bc_solve)
  return()
endif()

bc_add_module(bc_planner
  SOURCES audience.c bandwidth.c planner.c results.c solution.c target.c trial.c
  USES bc_title bc_solve bc_branch bc_problem)

add_subdirectory(cli)

bc_add_module(bc_problem SOURCES problem.c USES bc_proto)

add_subdirectory(story)
add_subdirectory(title)
add_subdirectory(solve)
add_subdirectory(branch)
add_subdirectory(lookahead)
add_subdirectory(given)

bc_add_module(bc_planner
  SOURCES bandwidth.c clients.c demand.c limit.c methods.c planner.c results.c run.c solution.c
          target.c wire.c
  USES bc_given bc_title bc_solve bc_lookahead bc_branch bc_problem)

bc_add_library(planner ABOUT "Plans the periodic broadcast of branching video" HEADERS include
               MODULES bc_planner bc_given bc_title bc_story bc_solve bc_lp bc_lookahead
                       bc_branch bc_problem bc_proto bc_base
               PACKAGES CLP YAML MSGPACK ISAL CRYPTO)

add_subdirectory(catalog)
add_subdirectory(import)
add_subdirectory(cli)

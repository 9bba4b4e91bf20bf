bc_add_module(bc_problem SOURCES problem.c USES bc_proto)

add_subdirectory(title)
add_subdirectory(solve)
add_subdirectory(branch)

bc_add_module(bc_planner
  SOURCES audience.c bandwidth.c planner.c results.c solution.c target.c trial.c
  USES bc_title bc_solve bc_branch bc_problem)

# The installed libraries hold every module that they need, and export the public calls alone.
set(objects)
foreach(module bc_planner bc_title bc_solve bc_lp bc_branch bc_problem bc_proto bc_base)
  list(APPEND objects $<TARGET_OBJECTS:${module}_objects>)
endforeach()
add_library(branchcast-planner SHARED ${objects})
add_library(branchcast-planner-static STATIC ${objects})

foreach(library branchcast-planner branchcast-planner-static)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME branchcast-planner)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/libplanner/include>
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/support/include>)
  target_link_libraries(${library} PRIVATE PkgConfig::BC_CLP PkgConfig::BC_YAML
                        PkgConfig::BC_MSGPACK PkgConfig::BC_ISAL PkgConfig::BC_CRYPTO m)
endforeach()
set_target_properties(branchcast-planner PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})

add_subdirectory(cli)

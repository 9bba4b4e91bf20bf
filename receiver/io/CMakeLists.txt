bc_add_module(bc_receiver SOURCES calls.c driver.c guard.c open.c socket.c spool.c thread.c
              USES bc_core bc_net PkgConfig::BC_UV Threads::Threads)

# The installed libraries hold every module that they need, and export the public calls alone.
set(objects)
foreach(module bc_receiver bc_core bc_net bc_proto bc_base)
  list(APPEND objects $<TARGET_OBJECTS:${module}_objects>)
endforeach()
add_library(branchcast-receiver SHARED ${objects})
add_library(branchcast-receiver-static STATIC ${objects})

foreach(library branchcast-receiver branchcast-receiver-static)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME branchcast-receiver)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/receiver/include>
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/support/include>)
  target_link_libraries(${library} PRIVATE PkgConfig::BC_UV PkgConfig::BC_MSGPACK
                        PkgConfig::BC_ISAL PkgConfig::BC_CRYPTO Threads::Threads m)
endforeach()
set_target_properties(branchcast-receiver PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})

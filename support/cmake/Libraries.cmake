# The public libraries, and what other projects need to find them.

include(GNUInstallDirs)

set(BC_CMAKE_DIRECTORY ${CMAKE_INSTALL_LIBDIR}/cmake/Branchcast)
set(BC_ABI_VERSION 1) # the soname stays, since every release runs the programs of earlier ones

# bc_add_library(NAME ABOUT text HEADERS directory MODULES ... PACKAGES ... [REQUIRES name])
#
# libbranchcast-NAME, as Branchcast::NAME and Branchcast::NAME-static. Each holds every module that
# it needs, and exports the public calls alone. PACKAGES are names from Dependencies.cmake.
# REQUIRES names another of these libraries that its users need too.
function(bc_add_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "ABOUT;HEADERS;REQUIRES" "MODULES;PACKAGES")
  list(TRANSFORM arg_MODULES REPLACE ".+" "$<TARGET_OBJECTS:\\0_objects>" OUTPUT_VARIABLE objects)
  set(dependencies)
  foreach(package ${arg_PACKAGES})
    list(APPEND dependencies ${BC_${package}_LDFLAGS})
  endforeach()
  list(APPEND dependencies -lpthread -lm)

  add_library(branchcast-${name} SHARED ${objects})
  add_library(branchcast-${name}-static STATIC ${objects})
  set_target_properties(branchcast-${name} PROPERTIES VERSION ${PROJECT_VERSION}
                        SOVERSION ${BC_ABI_VERSION})
  foreach(kind ${name} ${name}-static)
    add_library(Branchcast::${kind} ALIAS branchcast-${kind})
    set_target_properties(branchcast-${kind} PROPERTIES OUTPUT_NAME branchcast-${name}
                          EXPORT_NAME ${kind})
    target_include_directories(branchcast-${kind} INTERFACE
      $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/${arg_HEADERS}>
      $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/support/include>)
    target_link_libraries(branchcast-${kind} PRIVATE ${dependencies})
  endforeach()
  if(arg_REQUIRES)
    set(requires branchcast-${arg_REQUIRES})
    target_link_libraries(branchcast-${name} INTERFACE ${requires})
    target_link_libraries(branchcast-${name}-static INTERFACE ${requires}-static)
    string(APPEND requires " = ${PROJECT_VERSION}")
  endif()

  install(TARGETS branchcast-${name} branchcast-${name}-static EXPORT ${name}
          LIBRARY COMPONENT ${name} NAMELINK_COMPONENT ${name}-dev
          ARCHIVE COMPONENT ${name}-dev
          INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT ${name} NAMESPACE Branchcast:: FILE ${name}-targets.cmake
          DESTINATION ${BC_CMAKE_DIRECTORY} COMPONENT ${name}-dev)
  install(DIRECTORY ${arg_HEADERS}/ TYPE INCLUDE COMPONENT ${name}-dev)

  # Paths are relative to the file, so that it is right under any prefix.
  file(RELATIVE_PATH headers ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  list(JOIN dependencies " " dependencies)
  configure_file(${PROJECT_SOURCE_DIR}/support/cmake/library.pc.in branchcast-${name}.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/branchcast-${name}.pc
          DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT ${name}-dev)
endfunction()

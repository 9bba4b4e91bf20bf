cmake_minimum_required(VERSION 3.21)
project(Branchcast VERSION 2.0.0 LANGUAGES C
        DESCRIPTION "Near-on-demand delivery of branching video over multicast")

# A project that embeds this one gets just the receiver's library, unless it asks for more.
string(COMPARE NOTEQUAL ${PROJECT_SOURCE_DIR} ${CMAKE_SOURCE_DIR} is_embedded)
option(BC_RECEIVER_ONLY "Build the receiver alone, with no CLP, FFmpeg or libmpv" ${is_embedded})
option(BC_TESTS "Build the tests, examples and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(BC_ASSERTIONS "Keep assertions, whatever the build type" ${BC_TESTS})
option(BC_WERROR "Treat compiler warnings as errors" OFF)
option(BC_FUZZ "Instrument for libFuzzer and build the fuzz targets (needs Clang)" OFF)
set(BC_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(support/cmake/Targets.cmake)
include(support/cmake/Dependencies.cmake)
include(support/cmake/Libraries.cmake)

add_subdirectory(support)
add_subdirectory(proto)
add_subdirectory(receiver)
if(NOT BC_RECEIVER_ONLY)
  enable_language(CXX) # for one file, which catches the exceptions of CLP
  add_subdirectory(media)
  add_subdirectory(libplanner)
  add_subdirectory(sender)
  add_subdirectory(sim-net)
  if(BC_TESTS)
    enable_testing()
    add_subdirectory(docs/examples)
    add_subdirectory(tests)
  endif()
endif()

if(PROJECT_IS_TOP_LEVEL)
  include(support/cmake/Install.cmake)
  include(support/cmake/Packages.cmake)
endif()

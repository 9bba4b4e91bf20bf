# Another project that embeds the receiver. Copy docs/examples/minimal.c beside this file.
cmake_minimum_required(VERSION 3.21)
project(Outside C)

if(BRANCHCAST_URL)
  include(FetchContent)
  FetchContent_Declare(Branchcast GIT_REPOSITORY ${BRANCHCAST_URL} GIT_TAG main)
  FetchContent_MakeAvailable(Branchcast)
else()
  find_package(Branchcast 1 REQUIRED COMPONENTS receiver)
endif()

add_executable(shared minimal.c)
target_link_libraries(shared PRIVATE Branchcast::receiver)

add_executable(static minimal.c)
target_link_libraries(static PRIVATE Branchcast::receiver-static)

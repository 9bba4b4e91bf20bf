# Another project that embeds the libraries. Copy minimal.c and plan_video.c from docs/examples.
cmake_minimum_required(VERSION 3.21)
project(Outside C)

if(BRANCHCAST_URL)
  include(FetchContent)
  FetchContent_Declare(Branchcast GIT_REPOSITORY ${BRANCHCAST_URL} GIT_TAG main)
  FetchContent_MakeAvailable(Branchcast)
else()
  find_package(Branchcast 1 REQUIRED COMPONENTS receiver import)
  add_executable(plan_video plan_video.c)
  target_link_libraries(plan_video PRIVATE Branchcast::import)
  add_executable(plan_video_static plan_video.c)
  target_link_libraries(plan_video_static PRIVATE Branchcast::import-static)
endif()

add_executable(shared minimal.c)
target_link_libraries(shared PRIVATE Branchcast::receiver)

add_executable(static minimal.c)
target_link_libraries(static PRIVATE Branchcast::receiver-static)

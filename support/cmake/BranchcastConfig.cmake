# find_package(Branchcast [COMPONENTS receiver planner import]) gives the targets Branchcast::receiver
# and so on, as far as they are installed, and each again with -static.

foreach(_branchcast_part receiver planner import)
  include("${CMAKE_CURRENT_LIST_DIR}/${_branchcast_part}-targets.cmake" OPTIONAL)
  if(TARGET Branchcast::${_branchcast_part})
    set(Branchcast_${_branchcast_part}_FOUND TRUE)
  endif()
endforeach()

foreach(_branchcast_part IN LISTS Branchcast_FIND_COMPONENTS)
  if(Branchcast_FIND_REQUIRED_${_branchcast_part} AND NOT Branchcast_${_branchcast_part}_FOUND)
    set(Branchcast_FOUND FALSE)
    set(Branchcast_NOT_FOUND_MESSAGE "its component \"${_branchcast_part}\" is not installed")
  endif()
endforeach()
unset(_branchcast_part)

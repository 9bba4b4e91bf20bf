# How every Branchcast target is compiled, and the kinds of target there are.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

include_directories(${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/support/include
                    ${PROJECT_SOURCE_DIR}/receiver/include ${PROJECT_SOURCE_DIR}/libplanner/include)
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 BC_VERSION="${PROJECT_VERSION}")

# Without contraction, every machine rounds a plan's arithmetic the same way.
add_compile_options(-ffp-contract=off -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2
                    -Wundef -Wvla -Wwrite-strings
                    "$<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes;-Wmissing-prototypes>")
if(BC_ASSERTIONS)
  add_compile_options(-UNDEBUG)
endif()
if(BC_WERROR)
  add_compile_options(-Werror)
endif()
if(BC_SANITIZE)
  add_compile_options(-fsanitize=${BC_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${BC_SANITIZE})
endif()
if(BC_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# bc_add_module(NAME SOURCES ... [USES ...])
#
# A private static library. Its objects are also the target NAME_objects, from which the installed
# libraries are put together.
function(bc_add_module name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;USES")
  add_library(${name}_objects OBJECT ${arg_SOURCES})
  target_link_libraries(${name}_objects PUBLIC ${arg_USES})
  add_library(${name} STATIC $<TARGET_OBJECTS:${name}_objects>)
  target_link_libraries(${name} PUBLIC ${arg_USES})
endfunction()

# bc_add_program(NAME SOURCES ... [USES ...])
function(bc_add_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;USES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE ${arg_USES})
endfunction()

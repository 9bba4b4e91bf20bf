# The examples of the docs, built against the shared libraries as a host would be.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)

bc_add_program(example-minimal SOURCES minimal.c USES branchcast-receiver)
bc_add_program(example-decode SOURCES decode.c USES branchcast-receiver PkgConfig::BC_AV)
foreach(name events choose seek)
  bc_add_program(example-${name} SOURCES ${name}.c USES branchcast-receiver)
endforeach()
bc_add_program(example-plan-video SOURCES plan_video.c USES branchcast-import)

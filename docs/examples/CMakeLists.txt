# The examples of docs/embedding.md, built against the shared library as a host would be.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)

bc_add_program(example-minimal SOURCES minimal.c USES branchcast-receiver)
bc_add_program(example-decode SOURCES decode.c USES branchcast-receiver PkgConfig::BC_AV)
foreach(name events choose seek)
  bc_add_program(example-${name} SOURCES ${name}.c USES branchcast-receiver)
endforeach()

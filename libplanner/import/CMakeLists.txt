bc_add_module(bc_import SOURCES import.c USES bc_media)
foreach(target bc_import bc_import_objects)
  target_include_directories(${target} PUBLIC include)
endforeach()

bc_add_library(import ABOUT "Imports a title's video for Branchcast's planner" HEADERS include
               MODULES bc_import bc_media bc_proto bc_base PACKAGES AV MSGPACK ISAL CRYPTO
               REQUIRES planner)

add_subdirectory(store)
add_subdirectory(core)
add_subdirectory(io)
add_subdirectory(share)

bc_add_library(receiver ABOUT "Receives branching video from a Branchcast broadcast" HEADERS include
               MODULES bc_share bc_receiver bc_core bc_segment_store bc_net bc_proto bc_base
               PACKAGES UV MSGPACK ISAL CRYPTO CURL)

if(BC_COMMANDS)
  add_subdirectory(cli)
  add_subdirectory(player)
  add_subdirectory(gstreamer)
endif()

add_subdirectory(core)
add_subdirectory(io)
add_subdirectory(cli)
add_subdirectory(player)

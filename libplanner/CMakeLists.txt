add_subdirectory(title)
add_subdirectory(solve)
add_subdirectory(branch)
add_subdirectory(cli)

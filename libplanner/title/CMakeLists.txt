bc_add_module(bc_title
  SOURCES clients.c encoding.c fields.c files.c name_index.c network.c parse.c portions.c title.c tree.c
  USES bc_base PkgConfig::BC_YAML)

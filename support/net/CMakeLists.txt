bc_add_module(bc_net SOURCES interface.c USES bc_base)

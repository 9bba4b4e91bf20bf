bc_add_module(bc_share SOURCES memberships.c share.c USES bc_receiver)

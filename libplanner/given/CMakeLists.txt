bc_add_module(bc_given SOURCES cuts.c given.c lanes.c policies.c rates.c reader.c
              USES bc_title bc_lookahead bc_branch bc_problem)

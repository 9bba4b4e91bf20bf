bc_add_module(bc_lookahead SOURCES airtime.c emit.c grid.c lookahead.c prices.c recut.c
  USES bc_branch bc_problem)

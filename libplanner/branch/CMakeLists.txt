bc_add_module(bc_branch
  SOURCES anneal.c bound.c branch.c cut.c delay.c emit.c explain.c layout.c mend.c prefetch.c
          reshape.c story.c tariff.c
  USES bc_problem)

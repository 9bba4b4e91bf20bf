bc_add_module(bc_lp SOURCES lp.c USES bc_base PkgConfig::BC_CLP)

bc_add_module(bc_solve
  SOURCES adjust.c bounds.c costs.c demand.c descent.c exact.c finish.c fit.c kicks.c sketch.c model.c mover.c
          optimise.c paper.c program.c rows.c scope.c search.c seed.c shake.c solver.c
          stance.c tiers.c
  USES bc_lp bc_problem)

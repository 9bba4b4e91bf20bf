bc_add_module(bc_planning SOURCES catalog_planning.c planning.c USES bc_divide bc_planner bc_import bc_cli)

bc_add_program(branchcast-plan
               SOURCES catalog.c delivery.c demand_report.c dot.c finer.c json.c main.c picture.c
                       svg.c table.c timeline.c
               USES bc_planning)

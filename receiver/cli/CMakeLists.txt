bc_add_module(bc_report SOURCES report.c USES bc_cli)

bc_add_program(branchcast-recv
  SOURCES audit.c chooser.c display.c main.c names.c request.c sink.c viewing.c
  USES bc_report bc_receiver bc_cli)

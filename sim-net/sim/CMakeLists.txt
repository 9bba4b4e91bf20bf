bc_add_module(bc_audit SOURCES audit.c reference.c USES bc_proto)
bc_add_module(bc_sim
  SOURCES access.c agenda.c audience.c conditions.c courier.c ledger.c loss.c network.c outage.c
          scenario.c scratch.c statistics.c summary.c viewing.c walker.c
  USES bc_audit bc_carousel bc_pack bc_receiver Threads::Threads)

bc_add_program(branchcast-sim
  SOURCES cli/main.c cli/network_flags.c cli/results.c cli/subject.c cli/table.c
  USES bc_report bc_sim bc_planning bc_cli)

bc_add_module(bc_audit SOURCES audit.c reference.c USES bc_proto)
bc_add_module(bc_sim
  SOURCES access.c agenda.c audience.c conditions.c courier.c ledger.c loss.c network.c outage.c
          scenario.c statistics.c summary.c viewing.c walker.c
  USES bc_audit bc_carousel Threads::Threads)

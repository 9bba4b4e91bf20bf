bc_add_module(bc_audit SOURCES audit.c reference.c USES bc_proto)
bc_add_module(bc_sim
  SOURCES access_link.c event_queue.c audience.c checker.c conditions.c delivery.c symbol_log.c loss.c loss_trace.c
          origin.c origin_load.c network.c outage.c
          scenario.c temporary_package.c statistics.c summary.c event_loop.c viewer.c
  USES bc_audit bc_carousel bc_pack bc_receiver Threads::Threads)

bc_add_program(branchcast-sim
  SOURCES cli/input.c cli/main.c cli/network_flags.c cli/network_json.c cli/results.c
          cli/table.c
  USES bc_report bc_sim bc_planning bc_cli)

bc_add_module(bc_audit SOURCES check/audit.c check/reference.c USES bc_proto)
bc_add_module(bc_sim
  SOURCES audience/audience.c audience/origin_load.c audience/statistics.c audience/summary.c
          audience/crowd.c audience/listening_log.c audience/sender_load.c network/uplink.c
          check/checker.c check/symbol_log.c
          network/access_link.c network/bottleneck.c network/conditions.c network/event_queue.c
          network/link_gauge.c network/loss.c network/loss_trace.c
          network/network.c network/origin.c network/outage.c network/tcp.c
          viewing/delivery.c viewing/event_loop.c viewing/scenario.c viewing/temporary_package.c
          viewing/neighbours.c viewing/viewer.c
  USES bc_audit bc_carousel bc_pack bc_receiver Threads::Threads)

bc_add_program(branchcast-sim
  SOURCES cli/audience_file.c cli/input.c cli/main.c cli/network_flags.c cli/network_json.c
          cli/demand.c cli/results.c cli/table.c
  USES bc_report bc_sim bc_planning bc_cli)

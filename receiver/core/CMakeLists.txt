bc_add_module(bc_core
  SOURCES choices.c claims.c collector.c core.c downloads.c groups.c inspect.c journal.c leeway.c
          outlet.c playlist.c playout.c queues.c route_at_branch.c route_deferred.c route_fixed.c
          tuner.c symbol_store.c viewer.c viewing.c
  USES bc_proto)

bc_add_module(bc_core
  SOURCES choices.c core.c cue_queue.c downloads.c groups.c history.c inspect.c loss_counter.c output.c
          plan_fetch.c playlist.c playout.c prefetches.c queues.c scheduler_at_branch.c
          scheduler_deferred.c scheduler_fixed.c slack.c unicast.c
          viewer.c viewing.c
  USES bc_segment_store)

bc_add_module(bc_core
  SOURCES choices.c controls.c core.c create.c cue_queue.c downloads.c groups.c history.c
          host.c inspect.c loss_counter.c missing_symbols.c origin.c output.c patching.c
          plan_fetch.c playlist.c playout.c prefetches.c queues.c reschedule.c saved_state.c
          scheduler_at_branch.c scheduler_deferred.c scheduler_fixed.c seek.c setup.c shortfall.c
          slack.c state.c symbol_requests.c
          timeline.c unicast.c viewer.c viewing.c
  USES bc_segment_store)

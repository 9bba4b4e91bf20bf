# Segments by multicast.
set(reception downloads.c groups.c loss_counter.c plan_fetch.c queues.c)
# What is played, and what each lane fetches.
set(scheduling choices.c playlist.c prefetches.c reschedule.c scheduler_at_branch.c
               scheduler_deferred.c scheduler_fixed.c slack.c)
# The clock, the bytes that it paces, and seeking.
set(playback cue_queue.c output.c playout.c saved_state.c seek.c timeline.c)
# What multicast will not bring in time, by HTTP.
set(origin missing_symbols.c origin.c patching.c shortfall.c symbol_requests.c)

foreach(part reception scheduling playback origin)
  list(TRANSFORM ${part} PREPEND ${part}/)
endforeach()

bc_add_module(bc_core
  SOURCES controls.c core.c create.c history.c host.c inspect.c setup.c state.c unicast.c viewer.c
          viewing.c ${reception} ${scheduling} ${playback} ${origin}
  USES bc_segment_store)

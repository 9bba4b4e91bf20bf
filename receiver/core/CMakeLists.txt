set(title catalog.c packets.c plan_fetch.c replies.c requests.c title.c)
set(multicast beacon_search.c lease.c leases.c loss_counter.c memberships.c silence.c)
set(congestion access_link.c ambient.c control.c meter.c)
set(origin missing_symbols.c origin.c symbol_requests.c)
set(store collector.c decode_job.c error_locator.c job_queue.c jobs.c pieces_out.c segment_store.c
          spool_area.c store_state.c symbols_in.c v1_decoder.c write_buffer.c)
set(viewing controls.c history.c inspect.c listening.c phases.c saved_state.c seek.c setup.c
            adaptation.c admission.c viewer.c
            lanes/downloads.c lanes/line.c lanes/queues.c lanes/urgency.c
            patching/patching.c patching/shortfall.c
            playback/cue_queue.c playback/output.c playback/playout.c playback/timeline.c
            scheduling/capacity.c scheduling/choices.c scheduling/playlist.c scheduling/prefetches.c
            scheduling/reschedule.c scheduling/scheduler_at_branch.c
            scheduling/scheduler_deferred.c scheduling/scheduler_fixed.c
            scheduling/scheduler_lookahead.c scheduling/slack.c scheduling/turns.c scheduling/walk.c)
foreach(part title multicast congestion origin store viewing)
  list(TRANSFORM ${part} PREPEND ${part}/)
endforeach()

bc_add_module(bc_core SOURCES advance.c context.c
                      ${title} ${multicast} ${congestion} ${origin} ${store} ${viewing}
              USES bc_proto)

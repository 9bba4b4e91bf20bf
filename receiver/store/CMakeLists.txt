bc_add_module(bc_segment_store
  SOURCES collector.c decode_job.c error_locator.c job_queue.c jobs.c pieces_out.c segment_store.c
          spool_area.c store_state.c symbols_in.c v1_decoder.c write_buffer.c
  USES bc_proto)

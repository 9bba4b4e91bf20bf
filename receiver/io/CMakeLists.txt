bc_add_module(bc_receiver
  SOURCES calls.c decode_worker.c driver.c lock.c multicast.c open.c socket.c spool.c thread.c tracks.c
  USES bc_core bc_net PkgConfig::BC_UV Threads::Threads)

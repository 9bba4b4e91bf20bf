bc_add_program(branchcast-probe
  SOURCES decode_rate.c listen.c main.c packet.c send.c tap.c
  USES bc_receiver bc_sender bc_cli)

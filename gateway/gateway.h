/* Runs the gateway on one thread, until a signal stops it. */
#ifndef BC_GATEWAY_GATEWAY_H
#define BC_GATEWAY_GATEWAY_H

#include <branchcast/receiver.h>

#include "gateway/http/access.h"

typedef struct bc_gateway_settings {
    bc_text_list locations;
    bc_text_list origins; /* one for each title, or none */
    bc_settings receiver; /* what all viewings have in common */
    const char *listen;   /* as for bc_listener_open() */
    bc_access_rules access;
    uint32_t max_viewers;
    double idle_timeout_s;
} bc_gateway_settings;

bc_status bc_gateway_run(const bc_gateway_settings *settings, bc_error *error);

#endif

/* The HTTP transport of a build without libcurl, which refuses every request. */
#include <stdlib.h>

#include "receiver/io/http.h"
#include "support/clock.h"

static bool submit(bc_transport *transport)
{
    return bc_core_has_request(transport->host->core);
}

static bool arm(bc_transport *transport)
{
    bc_error failure;
    bc_error_set(&failure, BC_ERR_UNSUPPORTED, "this receiver was built without libcurl");
    bool had_request = false;
    bc_http_request request;
    for (; bc_core_next_request(transport->host->core, &request) == BC_OK; had_request = true)
        bc_core_response_end(transport->host->core, transport->host->now_ns, request.id, &failure);
    return !had_request;
}

static void close_transport(bc_transport *transport)
{
    free(transport);
}

static const bc_transport_ops ops = {.submit = submit, .arm = arm, .close = close_transport};

bc_status bc_http_open(const char *ca_file, bc_transport **transport, bc_error *error)
{
    (void)ca_file;
    *transport = malloc(sizeof **transport);
    if (!*transport)
        return bc_fail_memory(error);
    **transport = (bc_transport){.ops = &ops, .due_ns = BC_NEVER_NS};
    return BC_OK;
}

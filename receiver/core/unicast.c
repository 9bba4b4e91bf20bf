/* The calls of core.h that need an origin, for a core that has none. */
#include "receiver/core/core.h"

bc_status bc_core_next_request(bc_core *core, bc_http_request *request)
{
    (void)core, (void)request;
    return BC_AGAIN;
}

bool bc_core_response_head(bc_core *core, int64_t now_ns, uint64_t id,
                           const bc_http_response *response)
{
    (void)core, (void)now_ns, (void)id, (void)response;
    return false;
}

bool bc_core_response_body(bc_core *core, int64_t now_ns, uint64_t id, const uint8_t *bytes,
                           size_t size_bytes)
{
    (void)core, (void)now_ns, (void)id, (void)bytes, (void)size_bytes;
    return false;
}

void bc_core_response_end(bc_core *core, int64_t now_ns, uint64_t id, const bc_error *failure)
{
    (void)core, (void)now_ns, (void)id, (void)failure;
}

bc_status bc_core_seek(bc_core *core, double position_s, bc_error *error)
{
    (void)core, (void)position_s;
    return bc_fail(error, BC_ERR_UNSUPPORTED, "this receiver cannot seek");
}

bc_status bc_core_save(const bc_core *core, char *text, size_t size_bytes, size_t *length,
                       bc_error *error)
{
    (void)core, (void)text, (void)size_bytes;
    *length = 0;
    return bc_fail(error, BC_ERR_UNSUPPORTED, "this receiver cannot save a viewing");
}

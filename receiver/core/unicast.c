/* The calls of core.h that hand out requests to the origin, and take its responses. */
#include "receiver/core/core.h"
#include "receiver/core/setup.h"

bool bc_core_has_request(const bc_core *core)
{
    return bc_origin_has_request(&core->origin);
}

bc_status bc_core_next_request(bc_core *core, bc_http_request *request)
{
    return bc_origin_next_request(&core->origin, request);
}

bool bc_core_response_head(bc_core *core, int64_t now_ns, uint64_t id,
                           const bc_http_response *response)
{
    bc_core_set_time(core, now_ns);
    return bc_origin_take_head(&core->origin, id, response) != NULL;
}

bool bc_core_response_body(bc_core *core, int64_t now_ns, uint64_t id, const uint8_t *bytes,
                           size_t size_bytes)
{
    bc_core_set_time(core, now_ns);
    const bc_origin_request *request = bc_origin_take_body(&core->origin, id, size_bytes);
    if (!request || size_bytes == 0)
        return request != NULL;
    bc_status status = BC_OK;
    if (core->is_prepared)
        status = bc_symbol_requests_input(&core->patching.requests, request, bytes, size_bytes);
    else if (!bc_plan_fetch_download(&core->plan_fetch, request, bytes, size_bytes))
        status = bc_fail_memory(&core->viewing.error);
    return bc_core_fail_unless_ok(core, status) == BC_OK;
}

void bc_core_response_end(bc_core *core, int64_t now_ns, uint64_t id, const bc_error *failure)
{
    bc_core_set_time(core, now_ns);
    const bc_origin_request *request = bc_origin_take_end(&core->origin, id, failure);
    if (!request)
        return;
    size_t size_bytes = (size_t)request->received_bytes;
    if (core->is_prepared)
        bc_patching_invalidate(&core->patching);
    else if (bc_plan_fetch_has_download(&core->plan_fetch, size_bytes))
        bc_core_fail_unless_ok(
            core, bc_core_prepare_from_fetch(core, core->plan_fetch.download, size_bytes));
    else
        bc_origin_note_wrong_bytes(&core->origin);
}

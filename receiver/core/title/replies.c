/* Where an HTTP reply goes: the origin judges it, and its body is the plan or symbols to store. */
#include "receiver/core/title/title.h"

bool bc_title_core_response_head(bc_title_core *title, int64_t now_ns, uint64_t id,
                                 const bc_http_response *response)
{
    bc_title_core_set_time(title, now_ns);
    return bc_origin_take_head(&title->origin, id, response) != NULL;
}

bool bc_title_core_response_body(bc_title_core *title, int64_t now_ns, uint64_t id,
                                 const uint8_t *bytes, size_t size_bytes)
{
    bc_title_core_set_time(title, now_ns);
    bc_origin_request *request = bc_origin_take_body(&title->origin, id, size_bytes);
    if (!request || size_bytes == 0)
        return request != NULL;
    bc_context *owner = request->owner;
    bc_access_link_count_http(&title->link_member, size_bytes);
    if (request->size_bytes > 0)
        bc_symbol_requests_input(&title->requests, request, bytes, size_bytes);
    else if (!bc_plan_fetch_download(&title->plan_fetch, bytes, size_bytes,
                                     (size_t)request->received_bytes))
        (void)bc_fail_memory(&owner->error);
    if (owner->error.status != BC_OK)
        bc_origin_cancel(&title->origin, owner);
    return owner->error.status == BC_OK;
}

void bc_title_core_response_end(bc_title_core *title, int64_t now_ns, uint64_t id,
                                const bc_error *failure)
{
    bc_title_core_set_time(title, now_ns);
    const bc_plan_fetch *fetch = &title->plan_fetch;
    bc_context *owner = bc_origin_take_end(&title->origin, id, failure);
    if (owner && title->list_fetch)
        bc_title_core_take_list_download(title, owner);
    else if (owner && bc_plan_fetch_wants(fetch, fetch->download, fetch->download_bytes))
        bc_title_core_take_fetched_plan(title, fetch->download, fetch->download_bytes);
    else if (owner)
        bc_origin_note_wrong_bytes(&title->origin, owner);
}

/* The calls of <branchcast/sans_io.h>. They do nothing to a receiver that has a driver. */
#include "receiver/api/lock.h"
#include "receiver/api/sized.h"

void bc_receiver_input(bc_receiver *receiver, int64_t now_ns, const void *datagram,
                       size_t size_bytes)
{
    bc_receiver_input_from(receiver, now_ns, NULL, datagram, size_bytes);
}

void bc_receiver_input_from(bc_receiver *receiver, int64_t now_ns, const struct sockaddr *source,
                            const void *datagram, size_t size_bytes)
{
    if (receiver->title->driver)
        return;
    const bc_address address = bc_address_from_socket(source);
    bc_lock_enter(receiver);
    bc_title_core_input_from(receiver->title->core, now_ns, &address, datagram, size_bytes);
    bc_lock_leave(receiver, BC_OK);
}

int64_t bc_receiver_advance(bc_receiver *receiver, int64_t now_ns)
{
    if (receiver->title->driver)
        return INT64_MAX;
    bc_lock_enter(receiver);
    int64_t due_ns = bc_advance_viewing(receiver->viewing, now_ns);
    bc_lock_leave(receiver, BC_OK);
    return due_ns;
}

bc_status bc_receiver_next_membership(bc_receiver *receiver, bc_membership *membership, size_t size)
{
    if (receiver->title->driver)
        return BC_AGAIN;
    bc_membership ours;
    bc_lock_enter(receiver);
    bc_status status = bc_memberships_next_change(&receiver->title->core->memberships, &ours);
    return bc_lock_answer(receiver, status, membership, size, &ours, sizeof ours);
}

bc_status bc_receiver_next_datagram(bc_receiver *receiver, bc_datagram *datagram, size_t size)
{
    if (receiver->title->driver)
        return BC_AGAIN;
    bc_datagram ours;
    bc_lock_enter(receiver);
    bc_status status = bc_title_core_next_datagram(receiver->title->core, &ours);
    return bc_lock_answer(receiver, status, datagram, size, &ours, sizeof ours);
}

bc_status bc_receiver_next_request(bc_receiver *receiver, bc_http_request *request, size_t size)
{
    if (receiver->title->driver)
        return BC_AGAIN;
    bc_http_request ours;
    bc_lock_enter(receiver);
    bc_status status = bc_origin_next_request(&receiver->title->core->origin, &ours);
    return bc_lock_answer(receiver, status, request, size, &ours, sizeof ours);
}

bool bc_receiver_response_head(bc_receiver *receiver, int64_t now_ns, uint64_t id,
                               const bc_http_response *response, size_t size)
{
    if (receiver->title->driver)
        return false;
    bc_http_response ours;
    bc_sized_give(&ours, sizeof ours, response, size);
    bc_lock_enter(receiver);
    bool wants_more = bc_title_core_response_head(receiver->title->core, now_ns, id, &ours);
    bc_lock_leave(receiver, BC_OK);
    return wants_more;
}

bool bc_receiver_response_body(bc_receiver *receiver, int64_t now_ns, uint64_t id,
                               const void *bytes, size_t size_bytes)
{
    if (receiver->title->driver)
        return false;
    bc_lock_enter(receiver);
    bool wants_more =
        bc_title_core_response_body(receiver->title->core, now_ns, id, bytes, size_bytes);
    bc_lock_leave(receiver, BC_OK);
    return wants_more;
}

void bc_receiver_response_end(bc_receiver *receiver, int64_t now_ns, uint64_t id,
                              const bc_error *failure)
{
    if (receiver->title->driver)
        return;
    bc_lock_enter(receiver);
    bc_title_core_response_end(receiver->title->core, now_ns, id, failure);
    bc_lock_leave(receiver, BC_OK);
}

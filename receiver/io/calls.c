/* The public calls on an open receiver. Each calls the core under the lock, and sizes its answer.
 */
#include "receiver/io/internal.h"
#include "receiver/io/lock.h"
#include "receiver/io/sized.h"

/* A read holds the lock while it decodes, so a very large one would hold up reception. */
#define MOST_READ_BYTES ((size_t)512 << 10)

/* Lets go of the receiver, and hands over the answer to a query if there is one. */
static bc_status answer(bc_receiver *receiver, bc_status status, void *theirs, size_t their_bytes,
                        const void *ours, size_t our_bytes)
{
    bc_lock_leave(receiver);
    if (status == BC_OK)
        bc_sized_give(theirs, their_bytes, ours, our_bytes);
    return status;
}

/* ---- Reading -------------------------------------------------------------------------------- */

static bc_status read_once(bc_receiver *receiver, bool waits, void *buffer, size_t size_bytes,
                           size_t *read_bytes)
{
    bc_lock_enter_now(receiver);
    if (waits)
        bc_lock_await_readable(receiver);
    bc_status status =
        bc_core_read(receiver->core, buffer, BC_MIN(size_bytes, MOST_READ_BYTES), read_bytes);
    bc_lock_leave_changed(receiver);
    return status;
}

bc_status bc_receiver_read(bc_receiver *receiver, void *buffer, size_t size_bytes,
                           size_t *read_bytes)
{
    *read_bytes = 0;
    if (size_bytes == 0)
        return BC_ERR_INPUT;
    bc_status status;
    do /* a block that fails its digest leaves nothing to read after all */
        status = read_once(receiver, true, buffer, size_bytes, read_bytes);
    while (status == BC_AGAIN);
    return status;
}

bc_status bc_receiver_try_read(bc_receiver *receiver, void *buffer, size_t size_bytes,
                               size_t *read_bytes)
{
    *read_bytes = 0;
    if (size_bytes == 0)
        return BC_ERR_INPUT;
    return read_once(receiver, false, buffer, size_bytes, read_bytes);
}

void bc_receiver_cancel(bc_receiver *receiver)
{
    bc_error cause;
    bc_error_set(&cause, BC_ERR_CANCELLED, "the viewing was cancelled");
    bc_lock_enter(receiver);
    bc_core_fail(receiver->core, &cause);
    bc_lock_leave_changed(receiver);
}

bc_status bc_receiver_error(bc_receiver *receiver, bc_error *error)
{
    bc_lock_enter(receiver);
    bc_status status = bc_core_error(receiver->core, error);
    bc_lock_leave(receiver);
    return status;
}

int bc_receiver_fd(bc_receiver *receiver)
{
    bc_lock_enter(receiver);
    receiver->ready_pipe_is_watched = receiver->ready_pipe[0] >= 0;
    bc_lock_leave(receiver);
    return receiver->ready_pipe[0];
}

bc_status bc_receiver_next_event(bc_receiver *receiver, bc_event *event, size_t size)
{
    bc_event ours;
    bc_lock_enter(receiver);
    bc_status status = bc_core_next_event(receiver->core, &ours);
    return answer(receiver, status, event, size, &ours, sizeof ours);
}

/* ---- Without I/O. A receiver that has a driver takes its time and packets from that alone. --- */

void bc_receiver_input(bc_receiver *receiver, int64_t now_ns, const void *datagram,
                       size_t size_bytes)
{
    if (receiver->driver)
        return;
    bc_lock_enter(receiver);
    bc_core_input(receiver->core, now_ns, datagram, size_bytes);
    bc_lock_leave(receiver);
}

int64_t bc_receiver_advance(bc_receiver *receiver, int64_t now_ns)
{
    if (receiver->driver)
        return INT64_MAX;
    bc_lock_enter(receiver);
    int64_t due_ns = bc_core_advance(receiver->core, now_ns);
    bc_lock_leave(receiver);
    return due_ns;
}

bc_status bc_receiver_next_membership(bc_receiver *receiver, bc_membership *membership, size_t size)
{
    if (receiver->driver)
        return BC_AGAIN;
    bc_membership ours;
    bc_lock_enter(receiver);
    bc_status status = bc_core_next_membership(receiver->core, &ours);
    return answer(receiver, status, membership, size, &ours, sizeof ours);
}

bc_status bc_receiver_next_request(bc_receiver *receiver, bc_http_request *request, size_t size)
{
    if (receiver->driver)
        return BC_AGAIN;
    bc_http_request ours;
    bc_lock_enter(receiver);
    bc_status status = bc_core_next_request(receiver->core, &ours);
    return answer(receiver, status, request, size, &ours, sizeof ours);
}

bool bc_receiver_response_head(bc_receiver *receiver, int64_t now_ns, uint64_t id,
                               const bc_http_response *response, size_t size)
{
    if (receiver->driver)
        return false;
    bc_http_response ours;
    bc_sized_give(&ours, sizeof ours, response, size);
    bc_lock_enter(receiver);
    bool wants_more = bc_core_response_head(receiver->core, now_ns, id, &ours);
    bc_lock_leave(receiver);
    return wants_more;
}

bool bc_receiver_response_body(bc_receiver *receiver, int64_t now_ns, uint64_t id,
                               const void *bytes, size_t size_bytes)
{
    if (receiver->driver)
        return false;
    bc_lock_enter(receiver);
    bool wants_more = bc_core_response_body(receiver->core, now_ns, id, bytes, size_bytes);
    bc_lock_leave(receiver);
    return wants_more;
}

void bc_receiver_response_end(bc_receiver *receiver, int64_t now_ns, uint64_t id,
                              const bc_error *failure)
{
    if (receiver->driver)
        return;
    bc_lock_enter(receiver);
    bc_core_response_end(receiver->core, now_ns, id, failure);
    bc_lock_leave(receiver);
}

/* ---- The promise, and playback -------------------------------------------------------------- */

bc_status bc_receiver_promise(bc_receiver *receiver, bc_promise *promise, size_t size)
{
    bc_promise ours;
    bc_lock_enter(receiver);
    bc_status status = bc_core_promise(receiver->core, &ours);
    return answer(receiver, status, promise, size, &ours, sizeof ours);
}

void bc_receiver_start(bc_receiver *receiver)
{
    bc_lock_enter_now(receiver);
    bc_core_start(receiver->core);
    bc_lock_leave_changed(receiver);
}

void bc_receiver_pause(bc_receiver *receiver, bool paused)
{
    bc_lock_enter_now(receiver);
    bc_core_pause(receiver->core, paused);
    bc_lock_leave_changed(receiver);
}

void bc_receiver_set_position(bc_receiver *receiver, double position_s)
{
    bc_lock_enter_now(receiver);
    bc_core_set_position(receiver->core, position_s);
    bc_lock_leave_changed(receiver);
}

bc_status bc_receiver_seek(bc_receiver *receiver, double position_s, bc_error *error)
{
    bc_lock_enter_now(receiver);
    bc_status status = bc_core_seek(receiver->core, position_s, error);
    bc_lock_leave_changed(receiver);
    return status;
}

bc_status bc_receiver_save(bc_receiver *receiver, char *text, size_t size_bytes, size_t *length,
                           bc_error *error)
{
    bc_lock_enter_now(receiver);
    bc_status status = bc_core_save(receiver->core, text, size_bytes, length, error);
    bc_lock_leave(receiver);
    return status;
}

/* ---- Choices -------------------------------------------------------------------------------- */

bc_status bc_receiver_choice(bc_receiver *receiver, bc_choice *choice, size_t size)
{
    bc_choice ours;
    bc_lock_enter_now(receiver);
    bc_status status = bc_core_choice(receiver->core, &ours);
    return answer(receiver, status, choice, size, &ours, sizeof ours);
}

bc_status bc_receiver_option(bc_receiver *receiver, size_t index, bc_option *option, size_t size)
{
    bc_option ours;
    bc_lock_enter_now(receiver);
    bc_status status = bc_core_option(receiver->core, index, &ours);
    return answer(receiver, status, option, size, &ours, sizeof ours);
}

bc_status bc_receiver_choose(bc_receiver *receiver, uint64_t number, const char *portion,
                             bc_error *error)
{
    bc_lock_enter_now(receiver);
    bc_status status = bc_core_choose(receiver->core, number, portion, error);
    bc_lock_leave_changed(receiver);
    return status;
}

bc_status bc_receiver_rule_out(bc_receiver *receiver, uint64_t number, const char *portion,
                               bc_error *error)
{
    bc_lock_enter_now(receiver);
    bc_status status = bc_core_rule_out(receiver->core, number, portion, error);
    bc_lock_leave_changed(receiver);
    return status;
}

/* ---- Statistics ----------------------------------------------------------------------------- */

void bc_receiver_stats(bc_receiver *receiver, bc_stats *stats, size_t size)
{
    bc_stats ours;
    bc_lock_enter_now(receiver);
    bc_core_stats(receiver->core, &ours);
    answer(receiver, BC_OK, stats, size, &ours, sizeof ours);
}

bc_status bc_receiver_lane(bc_receiver *receiver, size_t lane, bc_lane_state *state, size_t size)
{
    bc_lane_state ours;
    bc_lock_enter(receiver);
    bc_status status = bc_core_lane(receiver->core, lane, &ours);
    return answer(receiver, status, state, size, &ours, sizeof ours);
}

bc_status bc_receiver_download(bc_receiver *receiver, size_t index, bc_download *download,
                               size_t size)
{
    bc_download ours;
    bc_lock_enter(receiver);
    bc_status status = bc_core_download(receiver->core, index, &ours);
    return answer(receiver, status, download, size, &ours, sizeof ours);
}

bc_status bc_receiver_path(bc_receiver *receiver, size_t index, const char **portion)
{
    bc_lock_enter(receiver);
    bc_status status = bc_core_path(receiver->core, index, portion);
    bc_lock_leave(receiver);
    return status;
}

/* ---- For Branchcast's own programs ---------------------------------------------------------- */

const bc_plan *bc_receiver_plan(bc_receiver *receiver)
{
    bc_lock_enter(receiver);
    const bc_plan *plan = bc_core_plan(receiver->core);
    bc_lock_leave(receiver);
    return plan;
}

bc_place bc_receiver_last_read(bc_receiver *receiver)
{
    uint32_t portion;
    bc_place place;
    bc_lock_enter(receiver);
    bc_core_last_read(receiver->core, &portion, &place.offset_bytes);
    place.portion = &bc_core_plan(receiver->core)->portions[portion];
    bc_lock_leave(receiver);
    return place;
}

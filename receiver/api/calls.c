/* The public calls on an open receiver. Each asks its viewing, under the lock. */
#include <math.h>

#include "receiver/api/internal.h"
#include "receiver/api/lock.h"
#include "support/array.h"

/* A read holds the lock while it decodes, so a very large one would hold up reception. */
#define MOST_READ_BYTES ((size_t)512 << 10)

/* ---- Reading -------------------------------------------------------------------------------- */

static bc_status read_into(bc_receiver *receiver, bool waits, void *buffer, size_t size_bytes,
                           size_t *count)
{
    *count = 0;
    if (size_bytes == 0)
        return BC_ERR_INPUT;
    bc_lock_enter_now(receiver);
    if (waits && !bc_lock_await_readable(receiver))
        return bc_lock_leave(receiver, BC_AGAIN);
    return bc_lock_leave_changed(
        receiver,
        bc_viewing_read(receiver->viewing, buffer, BC_MIN(size_bytes, MOST_READ_BYTES), count));
}

bc_status bc_receiver_read(bc_receiver *receiver, void *buffer, size_t size_bytes,
                           size_t *read_bytes)
{
    return read_into(receiver, true, buffer, size_bytes, read_bytes);
}

bc_status bc_receiver_try_read(bc_receiver *receiver, void *buffer, size_t size_bytes,
                               size_t *read_bytes)
{
    return read_into(receiver, false, buffer, size_bytes, read_bytes);
}

void bc_receiver_interrupt(bc_receiver *receiver)
{
    bc_lock_enter(receiver);
    receiver->is_interrupted = true;
    pthread_cond_broadcast(&receiver->readable);
    bc_lock_leave(receiver, BC_OK);
}

void bc_receiver_cancel(bc_receiver *receiver)
{
    bc_error cause;
    bc_error_set(&cause, BC_ERR_CANCELLED, "the viewing was cancelled");
    bc_lock_enter(receiver);
    bc_viewing_fail(receiver->viewing, &cause);
    bc_lock_leave_changed(receiver, BC_OK);
}

bc_status bc_receiver_error(bc_receiver *receiver, bc_error *error)
{
    bc_lock_enter(receiver);
    return bc_lock_leave(receiver, bc_viewing_error(receiver->viewing, error));
}

int bc_receiver_fd(bc_receiver *receiver)
{
    bc_lock_enter(receiver);
    receiver->ready_pipe_is_watched = receiver->ready_pipe[0] >= 0;
    bc_lock_leave(receiver, BC_OK);
    return receiver->ready_pipe[0];
}

bc_status bc_receiver_next_event(bc_receiver *receiver, bc_event *event, size_t size)
{
    bc_event ours;
    bc_lock_enter(receiver);
    bc_status status = bc_viewing_next_event(receiver->viewing, &ours);
    return bc_lock_answer(receiver, status, event, size, &ours, sizeof ours);
}

bc_status bc_receiver_next_cue(bc_receiver *receiver, bc_cue *cue, size_t size)
{
    bc_cue ours;
    bc_lock_enter(receiver);
    bc_status status = bc_viewing_next_cue(receiver->viewing, &ours);
    return bc_lock_answer(receiver, status, cue, size, &ours, sizeof ours);
}

/* ---- The promise, and playback -------------------------------------------------------------- */

bc_status bc_receiver_promise(bc_receiver *receiver, bc_promise *promise, size_t size)
{
    bc_promise ours;
    bc_lock_enter(receiver);
    bc_status status = bc_viewing_promise(receiver->viewing, &ours);
    return bc_lock_answer(receiver, status, promise, size, &ours, sizeof ours);
}

void bc_receiver_start(bc_receiver *receiver)
{
    bc_lock_enter_now(receiver);
    bc_viewing_start(receiver->viewing);
    bc_lock_leave_changed(receiver, BC_OK);
}

void bc_receiver_pause(bc_receiver *receiver, bool paused)
{
    bc_lock_enter_now(receiver);
    bc_viewing_pause(receiver->viewing, paused);
    bc_lock_leave_changed(receiver, BC_OK);
}

void bc_receiver_set_position(bc_receiver *receiver, double position_s)
{
    bc_lock_enter_now(receiver);
    bc_viewing_set_position(receiver->viewing, position_s);
    bc_lock_leave_changed(receiver, BC_OK);
}

bc_status bc_receiver_seek(bc_receiver *receiver, double position_s, bc_error *error)
{
    bc_lock_enter_now(receiver);
    return bc_lock_leave_changed(receiver, bc_viewing_seek(receiver->viewing, position_s, error));
}

bc_status bc_receiver_seek_wait(bc_receiver *receiver, double position_s, double *wait_s,
                                bc_error *error)
{
    bc_lock_enter_now(receiver);
    return bc_lock_leave(receiver,
                         bc_viewing_seek_wait(receiver->viewing, position_s, wait_s, error));
}

bc_status bc_receiver_save_by(bc_receiver *receiver, double latest_s, char *text, size_t size_bytes,
                              size_t *length, bc_error *error)
{
    bc_lock_enter_now(receiver);
    return bc_lock_leave(
        receiver, bc_viewing_save(receiver->viewing, latest_s, text, size_bytes, length, error));
}

bc_status bc_receiver_save(bc_receiver *receiver, char *text, size_t size_bytes, size_t *length,
                           bc_error *error)
{
    return bc_receiver_save_by(receiver, INFINITY, text, size_bytes, length, error);
}

/* ---- Choices -------------------------------------------------------------------------------- */

bc_status bc_receiver_choice(bc_receiver *receiver, bc_choice *choice, size_t size)
{
    bc_choice ours;
    bc_lock_enter_now(receiver);
    bc_status status = bc_viewing_choice(receiver->viewing, &ours);
    return bc_lock_answer(receiver, status, choice, size, &ours, sizeof ours);
}

bc_status bc_receiver_option(bc_receiver *receiver, size_t index, bc_option *option, size_t size)
{
    bc_option ours;
    bc_lock_enter_now(receiver);
    bc_status status = bc_viewing_option(receiver->viewing, index, &ours);
    return bc_lock_answer(receiver, status, option, size, &ours, sizeof ours);
}

bc_status bc_receiver_choose(bc_receiver *receiver, uint64_t number, const char *portion,
                             bc_error *error)
{
    bc_lock_enter_now(receiver);
    return bc_lock_leave_changed(receiver,
                                 bc_viewing_choose(receiver->viewing, number, portion, error));
}

bc_status bc_receiver_rule_out(bc_receiver *receiver, uint64_t number, const char *portion,
                               bc_error *error)
{
    bc_lock_enter_now(receiver);
    return bc_lock_leave_changed(receiver,
                                 bc_viewing_rule_out(receiver->viewing, number, portion, error));
}

bc_status bc_receiver_choose_again(bc_receiver *receiver, size_t index, bc_error *error)
{
    bc_lock_enter_now(receiver);
    return bc_lock_leave_changed(receiver,
                                 bc_viewing_choose_again(receiver->viewing, index, error));
}

/* ---- Statistics ----------------------------------------------------------------------------- */

void bc_receiver_stats(bc_receiver *receiver, bc_stats *stats, size_t size)
{
    bc_stats ours;
    bc_lock_enter_now(receiver);
    bc_viewing_stats(receiver->viewing, &ours);
    bc_lock_answer(receiver, BC_OK, stats, size, &ours, sizeof ours);
}

bc_status bc_receiver_lane(bc_receiver *receiver, size_t lane, bc_lane_state *state, size_t size)
{
    bc_lane_state ours;
    bc_lock_enter(receiver);
    bc_status status = bc_viewing_lane(receiver->viewing, lane, &ours);
    return bc_lock_answer(receiver, status, state, size, &ours, sizeof ours);
}

bc_status bc_receiver_lane_change(bc_receiver *receiver, size_t index, bc_lane_change *change,
                                  size_t size)
{
    bc_lane_change ours;
    bc_lock_enter(receiver);
    bc_status status = bc_viewing_lane_change(receiver->viewing, index, &ours);
    return bc_lock_answer(receiver, status, change, size, &ours, sizeof ours);
}

bc_status bc_receiver_download(bc_receiver *receiver, size_t index, bc_download *download,
                               size_t size)
{
    bc_download ours;
    bc_lock_enter(receiver);
    bc_status status = bc_viewing_download(receiver->viewing, index, &ours);
    return bc_lock_answer(receiver, status, download, size, &ours, sizeof ours);
}

bc_status bc_receiver_path(bc_receiver *receiver, size_t index, const char **portion)
{
    bc_lock_enter(receiver);
    return bc_lock_leave(receiver, bc_viewing_path(receiver->viewing, index, portion));
}

bc_status bc_receiver_ahead(bc_receiver *receiver, double *duration_s)
{
    bc_lock_enter(receiver);
    return bc_lock_leave(receiver, bc_viewing_ahead(receiver->viewing, duration_s));
}

bc_status bc_receiver_variable(bc_receiver *receiver, size_t index, bc_variable *variable,
                               size_t size)
{
    bc_variable ours;
    bc_lock_enter(receiver);
    bc_status status = bc_viewing_variable(receiver->viewing, index, &ours);
    return bc_lock_answer(receiver, status, variable, size, &ours, sizeof ours);
}

/* ---- For Branchcast's own programs ---------------------------------------------------------- */

const bc_plan *bc_receiver_plan(bc_receiver *receiver)
{
    bc_lock_enter(receiver);
    const bc_plan *plan = bc_viewing_plan(receiver->viewing);
    bc_lock_leave(receiver, BC_OK);
    return plan;
}

bc_place bc_receiver_last_read(bc_receiver *receiver)
{
    bc_lock_enter(receiver);
    bc_place place = bc_viewing_last_read(receiver->viewing);
    bc_lock_leave(receiver, BC_OK);
    return place;
}

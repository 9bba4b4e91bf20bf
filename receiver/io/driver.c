#include "receiver/io/driver.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/io/socket.h"
#include "support/array.h"
#include "support/clock.h"
#include "support/net/interface.h"

/* libuv's timers count whole milliseconds, so one is set aside for rounding. */
#define TICK_NS (bc_ns(BC_READ_TICK_S) - BC_NS_PER_MS)

/* Of one lane in one turn, so that a flood cannot starve the other lanes or the reader. */
#define MOST_BATCHES 16

typedef struct lane {
    bc_driver *driver;
    bc_socket socket;
    uv_poll_t poll;
    bool has_poll; /* a lane may be opened on any thread, but its poll only on the loop's */
    bool is_polled;
    bool is_joined;
    bool is_busy; /* read on the tick rather than polled */
    int64_t heard_ns;
} lane;

struct bc_driver {
    bc_driver_setup setup;
    bc_interface interface;
    uv_timer_t timer;
    uv_async_t async;
    unsigned open_handles;

    int64_t now_ns;      /* the latest time that the core was given */
    int64_t core_due_ns; /* when it wants the next */
    int64_t tick_due_ns;
    int64_t armed_ns;

    lane *lanes[BC_MAX_CAPACITY];
    size_t lane_count; /* past the last that is open */
    bc_batch *batch;
};

/* ---- Memberships ---------------------------------------------------------------------------- */

static void fail_join(bc_driver *driver, const bc_membership *change, int cause)
{
    bc_error error;
    bc_socket_explain_join(change, driver->interface.name, cause, &error);
    bc_core_fail(driver->setup.core, &error);
}

static void fail_reading(bc_driver *driver, const char *cause)
{
    bc_error error;
    bc_error_set(&error, BC_ERR_NETWORK, "cannot receive on %s: %s", driver->interface.name, cause);
    bc_core_fail(driver->setup.core, &error);
}

static int open_lane(bc_driver *driver, const bc_membership *change)
{
    lane *self = calloc(1, sizeof *self);
    if (!self)
        return ENOMEM;
    int cause = bc_socket_open(&self->socket, &change->group);
    if (cause != 0) {
        free(self);
        return cause;
    }
    self->driver = driver;
    driver->lanes[change->lane] = self;
    driver->lane_count = BC_MAX(driver->lane_count, (size_t)change->lane + 1);
    return 0;
}

static int join(bc_driver *driver, const bc_membership *change)
{
    int cause = driver->lanes[change->lane] ? 0 : open_lane(driver, change);
    lane *self = driver->lanes[change->lane];
    if (!self)
        return cause;
    cause = bc_socket_change(&self->socket, change, driver->interface.index);
    self->is_joined = cause == 0;
    return cause;
}

/* Leaving fails only if the interface has gone, and taken the membership with it. */
static void leave(bc_driver *driver, const bc_membership *change)
{
    lane *self = driver->lanes[change->lane];
    if (!self || !self->is_joined)
        return;
    (void)bc_socket_change(&self->socket, change, driver->interface.index);
    self->is_joined = false;
}

static void advance(bc_driver *driver)
{
    bc_core *core = driver->setup.core;
    driver->core_due_ns = bc_core_advance(core, driver->now_ns);
    bc_membership change;
    while (bc_core_next_membership(core, &change) == BC_OK) {
        int cause = 0;
        if (change.join)
            cause = join(driver, &change);
        else
            leave(driver, &change);
        if (cause != 0)
            fail_join(driver, &change, cause);
    }
    /* The core has decoded a block, and wants to know how long that took. */
    if (driver->core_due_ns <= driver->now_ns)
        driver->now_ns = (int64_t)uv_hrtime();
}

/* ---- Reading -------------------------------------------------------------------------------- */

/* Returns whether the core wants to advance now. */
static bool feed_batch(bc_driver *driver)
{
    bc_core *core = driver->setup.core;
    const bc_batch *batch = driver->batch;
    if (batch->dropped_packets > 0)
        bc_core_count_kernel_drops(core, batch->dropped_packets);

    bool is_urgent = false;
    for (size_t i = 0; i < batch->count; i++) {
        const bc_message *message = &batch->messages[i];
        size_t offset = 0;
        do {
            size_t size_bytes = BC_MIN(message->datagram_bytes, message->size_bytes - offset);
            is_urgent |= bc_core_input(core, driver->now_ns, message->bytes + offset, size_bytes);
            offset += size_bytes;
        } while (offset < message->size_bytes);
    }
    return is_urgent;
}

/* Whether a tick's packets fill under a quarter of the buffer, which is charged about double. */
static bool can_wait_a_tick(const lane *self)
{
    const bc_plan *plan = bc_core_plan(self->driver->setup.core);
    if (!plan)
        return false;
    const bc_timing *timing = &plan->timing;
    double packets = BC_READ_TICK_S / bc_timing_slot_s(timing) + timing->train_packets;
    return 4 * packets * (2.0 * timing->network.mtu) < (double)self->socket.buffer_bytes;
}

static void read_lane(lane *self)
{
    bc_driver *driver = self->driver;
    int64_t quiet_ns = driver->now_ns - self->heard_ns;
    bool is_empty = false;
    for (int i = 0; i < MOST_BATCHES && !is_empty; i++) {
        int cause = bc_socket_read(&self->socket, driver->batch);
        if (cause != 0)
            fail_reading(driver, strerror(cause));
        if (driver->batch->count > 0)
            self->heard_ns = driver->now_ns;
        is_empty = driver->batch->count < BC_BATCH_MESSAGES;
        if (feed_batch(driver))
            advance(driver);
    }

    /* The two thresholds differ so that a lane does not change over with every train. */
    if (!is_empty || driver->now_ns - self->heard_ns > 2 * TICK_NS)
        self->is_busy = false;
    else if (!self->is_busy && quiet_ns < TICK_NS)
        self->is_busy = can_wait_a_tick(self);
}

/*
 * Reads the clock and the busy lanes. After a hold-up it reads the polled lanes too, or the core
 * would take packets that are waiting in a socket for silence, or for a missed deadline.
 */
static void take_time(bc_driver *driver)
{
    driver->now_ns = (int64_t)uv_hrtime();
    bool is_late = driver->now_ns - TICK_NS > driver->armed_ns;
    if (!is_late && driver->now_ns < driver->tick_due_ns - TICK_NS / 2)
        return;
    driver->tick_due_ns = driver->now_ns + TICK_NS;
    for (size_t i = 0; i < driver->lane_count; i++) {
        lane *self = driver->lanes[i];
        if (self && self->is_joined && (self->is_busy || is_late))
            read_lane(self);
    }
}

/* ---- The loop ------------------------------------------------------------------------------- */

static void on_timer(uv_timer_t *timer);
static void on_readable(uv_poll_t *poll, int status, int events);

static bool wants_poll(const lane *self)
{
    return self->is_joined && !self->is_busy;
}

static int64_t next_due_ns(const bc_driver *driver)
{
    for (size_t i = 0; i < driver->lane_count; i++) {
        const lane *self = driver->lanes[i];
        if (self && self->is_joined && self->is_busy)
            return BC_MIN(driver->core_due_ns, driver->tick_due_ns);
    }
    return driver->core_due_ns;
}

static int update_poll(lane *self)
{
    if (wants_poll(self) == self->is_polled)
        return 0;
    self->is_polled = wants_poll(self);
    if (!self->is_polled)
        return self->has_poll ? uv_poll_stop(&self->poll) : 0;
    if (!self->has_poll) {
        int result = uv_poll_init(self->driver->setup.loop, &self->poll, self->socket.fd);
        if (result != 0)
            return result;
        self->poll.data = self;
        self->has_poll = true;
        self->driver->open_handles++;
    }
    return uv_poll_start(&self->poll, UV_READABLE, on_readable);
}

static void arm_timer(bc_driver *driver)
{
    int64_t due_ns = next_due_ns(driver);
    driver->armed_ns = BC_MAX(due_ns, driver->now_ns);
    if (due_ns == BC_NEVER_NS) {
        uv_timer_stop(&driver->timer);
        return;
    }
    /* A timer of zero that restarts itself would keep libuv 1.44 from ever polling. */
    if (due_ns <= driver->now_ns)
        bc_driver_wake(driver);
    uv_update_time(driver->setup.loop);
    int64_t wait_ns = driver->armed_ns - (int64_t)uv_hrtime();
    int64_t wait_ms = BC_MAX(1, (wait_ns + BC_NS_PER_MS - 1) / BC_NS_PER_MS);
    uv_timer_start(&driver->timer, on_timer, (uint64_t)wait_ms, 0);
}

/* `ready` is a polled lane that has something to read, or NULL. */
static void turn(bc_driver *driver, lane *ready)
{
    driver->setup.begin_turn(driver->setup.context);
    take_time(driver);
    if (ready)
        read_lane(ready);
    advance(driver);
    for (size_t i = 0; i < driver->lane_count; i++) {
        int result = driver->lanes[i] ? update_poll(driver->lanes[i]) : 0;
        if (result != 0) {
            fail_reading(driver, uv_strerror(result));
            advance(driver);
        }
    }
    arm_timer(driver);
    driver->setup.end_turn(driver->setup.context);
}

static void on_timer(uv_timer_t *timer)
{
    turn(timer->data, NULL);
}

static void on_async(uv_async_t *async)
{
    turn(async->data, NULL);
}

/* An unconnected UDP socket has no errors pending, so there is only ever something to read. */
static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    lane *self = poll->data;
    turn(self->driver, self);
}

/* ---- Other threads -------------------------------------------------------------------------- */

void bc_driver_wake(bc_driver *driver)
{
    uv_async_send(&driver->async);
}

void bc_driver_follow_up(bc_driver *driver)
{
    advance(driver);
    bool needs_loop = next_due_ns(driver) < driver->armed_ns;
    for (size_t i = 0; i < driver->lane_count && !needs_loop; i++)
        needs_loop =
            driver->lanes[i] && wants_poll(driver->lanes[i]) && !driver->lanes[i]->is_polled;
    if (needs_loop)
        bc_driver_wake(driver);
}

void bc_driver_catch_up(bc_driver *driver)
{
    if ((int64_t)uv_hrtime() - driver->now_ns < TICK_NS)
        return;
    take_time(driver);
    bc_driver_follow_up(driver);
}

/* ---- Opening and closing -------------------------------------------------------------------- */

static void destroy(bc_driver *driver)
{
    for (size_t i = 0; i < driver->lane_count; i++)
        free(driver->lanes[i]);
    free(driver->batch);
    free(driver);
}

static bc_status prepare(bc_driver *driver, bc_error *error)
{
    /* Joins go by the index, so the IP version does not matter. */
    BC_TRY(bc_interface_find(driver->setup.interface, 4, &driver->interface, error));
    driver->batch = malloc(sizeof *driver->batch);
    if (!driver->batch)
        return bc_fail_memory(error);

    int result = uv_async_init(driver->setup.loop, &driver->async, on_async);
    if (result != 0)
        return bc_fail(error, BC_ERR_IO, "cannot use the event loop: %s", uv_strerror(result));
    uv_timer_init(driver->setup.loop, &driver->timer);
    driver->async.data = driver->timer.data = driver;
    driver->open_handles = 2;
    return BC_OK;
}

bc_status bc_driver_open(const bc_driver_setup *setup, bc_driver **driver, bc_error *error)
{
    bc_driver *self = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    self->setup = *setup;
    bc_status status = prepare(self, error);
    if (status != BC_OK) {
        destroy(self);
        return status;
    }
    self->now_ns = (int64_t)uv_hrtime();
    self->armed_ns = self->core_due_ns = BC_NEVER_NS;
    bc_driver_wake(self);
    *driver = self;
    return BC_OK;
}

static void on_closed(uv_handle_t *handle)
{
    bc_driver *driver = handle->data;
    if (--driver->open_handles == 0)
        destroy(driver);
}

static void close_handle(bc_driver *driver, uv_handle_t *handle)
{
    handle->data = driver;
    uv_close(handle, on_closed);
}

void bc_driver_close(bc_driver *driver)
{
    for (size_t i = 0; i < driver->lane_count; i++) {
        lane *self = driver->lanes[i];
        if (self && self->has_poll)
            close_handle(driver, (uv_handle_t *)&self->poll);
        if (self)
            bc_socket_close(&self->socket);
    }
    close_handle(driver, (uv_handle_t *)&driver->timer);
    close_handle(driver, (uv_handle_t *)&driver->async);
}

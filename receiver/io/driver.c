#include "receiver/io/driver.h"

#include <assert.h>
#include <stdlib.h>

#include "receiver/io/decode_worker.h"
#include "support/array.h"
#include "support/clock.h"

#define MOST_TRANSPORTS 4

/* A timer this late means that the process was stopped, and not merely kept waiting. */
#define SUSPENSION_NS (2 * BC_NS_PER_S)

struct bc_driver {
    bc_transport_host host;
    bc_driver_setup setup;
    bc_transport *transports[MOST_TRANSPORTS];
    size_t transport_count;
    bc_decode_worker worker;
    uv_timer_t timer;
    uv_async_t async;
    unsigned open_handles;

    int64_t core_due_ns; /* when the core wants to advance */
    int64_t armed_ns;    /* when the timer will fire */
    bool needs_loop;     /* a transport has work that only the loop's thread may do */
};

static void serve_worker(bc_driver *driver)
{
    bc_segment_store *store = bc_core_own_segment_store(driver->host.core);
    if (store)
        bc_decode_worker_serve(&driver->worker, store);
}

static void advance(bc_transport_host *host)
{
    bc_driver *driver = (bc_driver *)host;
    serve_worker(driver); /* so that the core sees a finished job */
    driver->core_due_ns = bc_core_advance(host->core, host->now_ns);
    serve_worker(driver); /* and that one it has asked for starts */
    for (size_t i = 0; i < driver->transport_count; i++)
        driver->needs_loop |= driver->transports[i]->ops->submit(driver->transports[i]);
    /* The core has decoded a block, and wants to know how long that took. */
    if (driver->core_due_ns <= host->now_ns)
        host->now_ns = (int64_t)uv_hrtime();
}

/*
 * Reads the clock and polls the transports. After a hold-up they hand over all that is waiting, or
 * the core would take it for silence, or for a missed deadline.
 */
static void update_time(bc_driver *driver)
{
    driver->host.now_ns = (int64_t)uv_hrtime();
    if (driver->host.now_ns - SUSPENSION_NS > driver->armed_ns) {
        bc_core_note_suspension(driver->host.core, driver->armed_ns, driver->host.now_ns);
        driver->armed_ns = driver->host.now_ns - 2 * BC_DRIVER_TICK_NS;
    }
    bool is_late = driver->host.now_ns - BC_DRIVER_TICK_NS > driver->armed_ns;
    for (size_t i = 0; i < driver->transport_count; i++)
        if (driver->transports[i]->ops->poll)
            driver->transports[i]->ops->poll(driver->transports[i], is_late);
}

/* ---- The loop ------------------------------------------------------------------------------- */

static void on_timer(uv_timer_t *timer);

static int64_t next_due_ns(const bc_driver *driver)
{
    int64_t due_ns = driver->core_due_ns;
    for (size_t i = 0; i < driver->transport_count; i++)
        due_ns = BC_MIN(due_ns, driver->transports[i]->due_ns);
    return due_ns;
}

static void arm_timer(bc_driver *driver)
{
    int64_t due_ns = next_due_ns(driver);
    driver->armed_ns = BC_MAX(due_ns, driver->host.now_ns);
    if (due_ns == BC_NEVER_NS) {
        uv_timer_stop(&driver->timer);
        return;
    }
    /* A timer of zero that restarts itself would keep libuv 1.44 from ever polling. */
    if (due_ns <= driver->host.now_ns)
        bc_driver_wake(driver);
    uv_update_time(driver->setup.loop);
    int64_t wait_ns = driver->armed_ns - (int64_t)uv_hrtime();
    int64_t wait_ms = BC_MAX(1, (wait_ns + BC_NS_PER_MS - 1) / BC_NS_PER_MS);
    uv_timer_start(&driver->timer, on_timer, (uint64_t)wait_ms, 0);
}

static void turn(bc_transport_host *host, bc_transport *ready)
{
    bc_driver *driver = (bc_driver *)host;
    driver->setup.begin_turn(driver->setup.context);
    update_time(driver);
    if (ready)
        ready->ops->receive(ready);
    advance(host);
    bool is_settled = true;
    for (size_t i = 0; i < driver->transport_count; i++)
        is_settled &= driver->transports[i]->ops->arm(driver->transports[i]);
    driver->needs_loop = false;
    if (!is_settled)
        bc_driver_follow_up(driver);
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

/* ---- Other threads -------------------------------------------------------------------------- */

void bc_driver_wake(bc_driver *driver)
{
    uv_async_send(&driver->async);
}

void bc_driver_follow_up(bc_driver *driver)
{
    advance(&driver->host);
    if (driver->needs_loop || next_due_ns(driver) < driver->armed_ns)
        bc_driver_wake(driver);
}

void bc_driver_catch_up(bc_driver *driver)
{
    if ((int64_t)uv_hrtime() - driver->host.now_ns < BC_DRIVER_TICK_NS)
        return;
    update_time(driver);
    bc_driver_follow_up(driver);
}

/* ---- Opening and closing -------------------------------------------------------------------- */

static void on_job_done(void *driver)
{
    bc_driver_wake(driver);
}

bc_status bc_driver_open(const bc_driver_setup *setup, bc_driver **driver, bc_error *error)
{
    bc_driver *self = malloc(sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    *self = (bc_driver){
        .host = {setup->loop, setup->core, (int64_t)uv_hrtime(), turn, advance},
        .setup = *setup,
        .open_handles = 2,
        .core_due_ns = BC_NEVER_NS,
        .armed_ns = BC_NEVER_NS,
    };
    int result = uv_async_init(setup->loop, &self->async, on_async);
    if (result != 0) {
        free(self);
        return bc_fail(error, BC_ERR_IO, "cannot use the event loop: %s", uv_strerror(result));
    }
    bc_decode_worker_init(&self->worker, on_job_done, self);
    bc_core_delegate_decoding(setup->core);
    uv_timer_init(setup->loop, &self->timer);
    self->async.data = self->timer.data = self;
    bc_driver_wake(self);
    *driver = self;
    return BC_OK;
}

void bc_driver_add(bc_driver *driver, bc_transport *transport)
{
    assert(driver->transport_count < MOST_TRANSPORTS);
    transport->host = &driver->host;
    driver->transports[driver->transport_count++] = transport;
}

static void on_closed(uv_handle_t *handle)
{
    bc_driver *driver = handle->data;
    if (--driver->open_handles == 0)
        free(driver);
}

void bc_driver_close(bc_driver *driver)
{
    bc_decode_worker_clear(&driver->worker);
    for (size_t i = 0; i < driver->transport_count; i++)
        driver->transports[i]->ops->close(driver->transports[i]);
    uv_close((uv_handle_t *)&driver->timer, on_closed);
    uv_close((uv_handle_t *)&driver->async, on_closed);
}

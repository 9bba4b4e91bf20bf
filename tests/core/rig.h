/*
 * A core on a bench, in virtual time: a broadcast with no latency, a store in memory, and a reader
 * that checks every byte against the test pattern.
 */
#ifndef BC_TESTS_CORE_RIG_H
#define BC_TESTS_CORE_RIG_H

#include "receiver/core/core.h"
#include "support/random.h"
#include "tests/core/sketch.h"

typedef struct rig {
    bc_plan *plan;
    bc_core *core;
    bc_settings settings;

    /* A test may change these at any time. */
    double loss;
    bool is_off_air;
    bool is_reading;
    uint32_t session;
    uint32_t forged_object; /* the next `forgeries` packets of `forged_block` carry wrong bytes */
    uint32_t forged_block;
    uint32_t forgeries;
    int store_error;

    int64_t now_ns;
    uint32_t joined[BC_MAX_CAPACITY]; /* an object for each lane, or BC_NONE */
    unsigned events[BC_EVENT_ERROR + 1];
    bc_event latest[BC_EVENT_ERROR + 1];
    uint64_t read_bytes;
    bc_status read_status;
    uint64_t released_bytes;

    bc_random random;
    uint64_t next_slot;
    uint64_t expected_offset_bytes;
    uint8_t *symbols[SKETCH_MOST * SKETCH_MOST];
    uint8_t *file;
    size_t file_bytes;
    uint8_t *stored;
    size_t stored_bytes;
} rig;

/* The seed sets the broadcast's phase, and the losses. */
rig *rig_create(const sketch *title, uint64_t seed);
void rig_destroy(rig *bench);

/* Each creates the core from `settings`: with the plan in hand, or from a link. */
bc_status rig_open(rig *bench, bc_error *error);
bc_status rig_open_link(rig *bench, bc_error *error);

void rig_run(rig *bench, double duration_s);

/* These run until playback is at a position, or is over. */
void rig_run_to(rig *bench, double position_s);
void rig_finish(rig *bench);

bc_stats rig_stats(const rig *bench);
bc_promise rig_promise(const rig *bench);

/* Requires that the viewing has ended, having read all of these portions, given as "a b c". */
void rig_require_path(const rig *bench, const char *names);

#endif

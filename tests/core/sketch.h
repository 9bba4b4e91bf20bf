/* Small titles of test patterns, cut by hand and coded in memory. */
#ifndef BC_TESTS_CORE_SKETCH_H
#define BC_TESTS_CORE_SKETCH_H

#include "proto/plan.h"

#define SKETCH_MOST        8
#define SKETCH_BITRATE_BPS 200e3

/* Each list ends at its first zero. */
typedef struct sketch_portion {
    const char *name;
    double segments_s[SKETCH_MOST];
    const char *next[SKETCH_MOST]; /* each weighs more than the one before */
    double choose_by_s;
} sketch_portion;

typedef struct sketch_client {
    const char *name;
    const char *path[SKETCH_MOST];
    uint32_t capacity;
    double weight;
} sketch_client;

/*
 * With deferred choice, all clients share one delay. At the branch there is one policy, which
 * starts from the first portion and prefetches each successor's first segment on its last lane. It
 * is not optimised, and may stall.
 */
typedef struct sketch {
    bc_choice_mode choice;
    double loss;
    uint32_t mtu; /* 0 for 1500 */
    sketch_portion portions[SKETCH_MOST];
    sketch_client clients[SKETCH_MOST];
} sketch;

/* The plan has its digests. */
bc_plan *sketch_plan(const sketch *title);

/* A segment's symbols, block after block, for the caller to free. */
uint8_t *sketch_symbols(const bc_plan *plan, uint32_t segment, uint8_t digest[BC_DIGEST_BYTES]);

#endif

/* Writes one stripe on another thread while the next is being coded. */
#ifndef BC_SENDER_SCRIBE_H
#define BC_SENDER_SCRIBE_H

#include <pthread.h>

#include "sender/pack/stripe.h"

typedef struct bc_errand {
    pthread_t thread;
    bool busy;
} bc_errand;

/* Start with `{.media = fd}`. */
typedef struct bc_scribe {
    int media;
    bc_stripe stripe;
    bc_errand writing;
    bc_errand flushing;
    int cause;
    uint64_t unflushed_bytes;
} bc_scribe;

/*
 * Waits for the previous stripe, whose symbols are then free, and starts on this one. Both return
 * the errno value of the first write that failed, or 0.
 */
int bc_scribe_start(bc_scribe *scribe, const bc_stripe *stripe);

/* Waits until no thread is using the file. */
int bc_scribe_wait(bc_scribe *scribe);

#endif

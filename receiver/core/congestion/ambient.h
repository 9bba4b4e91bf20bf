/*
 * Ambient loss: what is lost while a link's queue has room, and so is not that queue's overflow. It
 * tells random loss from congestion where another flow keeps a queue standing.
 */
#ifndef BC_RECEIVER_CORE_CONGESTION_AMBIENT_H
#define BC_RECEIVER_CORE_CONGESTION_AMBIENT_H

#include "receiver/core/congestion/meter.h"

/* Start with all zero. */
typedef struct bc_ambient {
    bc_sample sample; /* empty unless there is clearly such loss */
    double measured_s;
} bc_ambient;

void bc_ambient_measure(bc_ambient *ambient, const bc_meter *meter, double now_s);

/* The most that it may be, with a margin; or 0 if none is known. */
double bc_ambient_most_loss(const bc_ambient *ambient);

#endif

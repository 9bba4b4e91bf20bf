/* What is yet to happen in the simulated network, in order of time. */
#ifndef BC_SIM_AGENDA_H
#define BC_SIM_AGENDA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "support/clock.h"

typedef enum bc_sim_happening {
    BC_SIM_TRAIN,   /* a train reaches the last switch */
    BC_SIM_INTACT,  /* a packet reaches the receiver, as it was sent */
    BC_SIM_DAMAGED, /* or with a flipped bit */
    BC_SIM_FORGED,  /* or with another payload */
} bc_sim_happening;

/* A packet as it arrives. */
typedef struct bc_sim_packet {
    int64_t at_ns;
    uint64_t slot;
    uint32_t object;
    bc_sim_happening what;
} bc_sim_packet;

typedef struct bc_sim_entry {
    int64_t at_ns;
    uint64_t order; /* set by the agenda, so that ties come out as they went in */
    uint64_t slot;  /* of the first packet */
    uint32_t object;
    uint32_t packets; /* that arrive together, with consecutive slots */
    bc_sim_happening what;
} bc_sim_entry;

/* A binary heap. Start with all zero. */
typedef struct bc_sim_agenda {
    bc_sim_entry *entries;
    size_t count;
    size_t room;
    uint64_t added;
} bc_sim_agenda;

/* Returns false when out of memory. */
bool bc_sim_agenda_add(bc_sim_agenda *agenda, bc_sim_entry entry);

/* Removes the earliest entry, of which there must be one. */
bc_sim_entry bc_sim_agenda_take(bc_sim_agenda *agenda);

void bc_sim_agenda_clear(bc_sim_agenda *agenda);

static inline int64_t bc_sim_agenda_next_ns(const bc_sim_agenda *agenda)
{
    return agenda->count > 0 ? agenda->entries[0].at_ns : BC_NEVER_NS;
}

#endif

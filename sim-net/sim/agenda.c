#include "sim-net/sim/agenda.h"

#include <stdlib.h>

#include "support/array.h"

static bool comes_before(const bc_sim_entry *a, const bc_sim_entry *b)
{
    return a->at_ns < b->at_ns || (a->at_ns == b->at_ns && a->order < b->order);
}

bool bc_sim_agenda_add(bc_sim_agenda *agenda, bc_sim_entry entry)
{
    if (agenda->count == agenda->room &&
        !bc_array_reserve(&agenda->entries, &agenda->room, agenda->count + 1, sizeof entry))
        return false;
    entry.order = agenda->added++;
    size_t hole = agenda->count++;
    while (hole > 0 && comes_before(&entry, &agenda->entries[(hole - 1) / 2])) {
        agenda->entries[hole] = agenda->entries[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    agenda->entries[hole] = entry;
    return true;
}

bc_sim_entry bc_sim_agenda_take(bc_sim_agenda *agenda)
{
    bc_sim_entry *entries = agenda->entries;
    bc_sim_entry earliest = entries[0];
    size_t count = --agenda->count;
    size_t hole = 0;
    for (size_t child = 1; child < count; child = 2 * hole + 1) {
        if (child + 1 < count && comes_before(&entries[child + 1], &entries[child]))
            child++;
        if (!comes_before(&entries[child], &entries[count]))
            break;
        entries[hole] = entries[child];
        hole = child;
    }
    entries[hole] = entries[count];
    return earliest;
}

void bc_sim_agenda_clear(bc_sim_agenda *agenda)
{
    free(agenda->entries);
    *agenda = (bc_sim_agenda){0};
}

/* Puts a scheduler's decisions to the viewer, and settles them. */
#ifndef BC_RECEIVER_CORE_VIEWING_SCHEDULING_CHOICES_H
#define BC_RECEIVER_CORE_VIEWING_SCHEDULING_CHOICES_H

#include "receiver/core/viewing/playback/playout.h"
#include "receiver/core/viewing/scheduling/scheduler.h"

typedef struct bc_choices {
    bc_context *context;
    bc_scheduler *scheduler;
    bc_playout *playout;
    bool may_wait;   /* someone is there to answer */
    bool holds_all;  /* and closes timed choices too */
    bool is_open;    /* the viewer has been told of the decision */
    uint64_t number; /* of the latest choice to open */
} bc_choices;

/* The author's words for going on to the portion `option`, or else its name or "End here". */
const char *bc_choices_label(const bc_plan *plan, uint32_t after, uint32_t option);

/* Whether the author has the next choice hold playback until it is answered. */
bool bc_choices_waits(const bc_choices *choices);

/* The position at which a choice opens or an option closes, or INFINITY. */
double bc_choices_due_s(const bc_choices *choices);

/* Opens the scheduler's decision if its time has come, and tells playout where to wait for it. */
void bc_choices_open(bc_choices *choices);

/* Does what is due, now that playback is passing bc_choices_due_s(). */
bc_status bc_choices_expire(bc_choices *choices);

/* Closes the options that cannot wait at all, since the first joins would be in their way. */
bc_status bc_choices_close_due(bc_choices *choices);

/* Finds the open option that a viewer's answer names, or refuses the answer. */
bc_status bc_choices_find(const bc_choices *choices, uint64_t number, const char *portion,
                          uint32_t *option, bc_error *error);

/* Each takes an open option. Failures are described in the viewing's error. */
bc_status bc_choices_take(bc_choices *choices, uint32_t option);
bc_status bc_choices_close(bc_choices *choices, uint32_t option);

#endif

#include "receiver/core/viewing.h"

#include <string.h>

bc_event *bc_viewing_post(bc_viewing *viewing, bc_event_type type, uint32_t portion)
{
    if (viewing->events_posted - viewing->events_taken == BC_KEPT_EVENTS)
        viewing->events_taken++;
    bc_event *event = &viewing->events[viewing->events_posted++ % BC_KEPT_EVENTS];
    *event = (bc_event){
        .type = type,
        .time_s = viewing->has_started ? viewing->now_s : 0,
        .position_s = bc_viewing_shown_position_s(viewing),
        .portion = bc_viewing_name(viewing, portion),
    };
    return event;
}

bc_event *bc_viewing_post_segment(bc_viewing *viewing, bc_event_type type, uint32_t segment)
{
    bc_event *event = bc_viewing_post(viewing, type, viewing->plan->segments[segment].portion);
    event->channel = segment;
    return event;
}

void bc_viewing_report(bc_viewing *viewing, bc_event_type type, const bc_error *cause)
{
    bc_event *event = bc_viewing_post(viewing, type, BC_NONE);
    event->status = cause->status;
    size_t length = strnlen(cause->message, sizeof event->message - 1);
    while (length > 0 && (cause->message[length] & 0xC0) == 0x80)
        length--; /* to the start of a character */
    memcpy(event->message, cause->message, length);
}

const char *bc_viewing_name(const bc_viewing *viewing, uint32_t portion)
{
    return portion == BC_NONE ? NULL : viewing->plan->portions[portion].name;
}

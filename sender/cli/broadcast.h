/* One run of branchcast-send: from opening the packages until time is up or a signal comes. */
#ifndef BC_SENDER_BROADCAST_H
#define BC_SENDER_BROADCAST_H

#include "sender/cli/titles.h"

typedef struct bc_broadcast_settings {
    bc_text_list directories;
    bc_text_list origins;      /* as for bc_sent_title_set_origin() */
    bc_sender_settings sender; /* without its callback */
    double duration_s;         /* 0 for no end */
    const char *stats_path;    /* may be NULL */
    double stats_interval_s;
    bool skips_verifying;
    bool only_checks;
    bool is_real_time;
} bc_broadcast_settings;

bc_status bc_broadcast_run(const bc_broadcast_settings *settings, bc_error *error);

#endif

/* One viewing from the command line: pumps the stream, answers choices and keeps statistics. */
#ifndef BC_RECEIVER_CLI_VIEWING_H
#define BC_RECEIVER_CLI_VIEWING_H

#include "receiver/cli/audit.h"
#include "receiver/cli/chooser.h"
#include "receiver/cli/sink.h"
#include "support/cli/json.h"

typedef enum bc_ending {
    BC_ENDING_NONE,
    BC_ENDING_PLAYED, /* as far as was asked */
    BC_ENDING_INTERRUPTED,
    BC_ENDING_PIPE_CLOSED,
} bc_ending;

/* The caller opens and closes the parts. The receiver must have been opened with `manual_start`. */
typedef struct bc_viewing {
    bc_receiver *receiver;
    bc_chooser chooser;
    bc_sink sink;
    bc_audit audit;
    bc_json_lines stats; /* zeroed for none */
    double stats_interval_s;
    double duration_s; /* of playback; INFINITY for all of it */
    bool quiet;

    bc_ending ending;
} bc_viewing;

/* Runs until there is an ending or a failure. */
bc_status bc_viewing_run(bc_viewing *viewing, bc_error *error);

#endif

/* branchcast-recv's command line. */
#ifndef BC_RECEIVER_CLI_RECV_OPTIONS_H
#define BC_RECEIVER_CLI_RECV_OPTIONS_H

#include "receiver/cli/viewer_options.h"

/* It must not be moved. Text points into `argv`, and is NULL where it was not given. */
typedef struct bc_recv_options {
    bc_viewer_options viewer;

    const char *output;
    const char *stats;
    double stats_interval_s;
    double duration_s;
    bool quiet;

    const char *choices;
    const char *choices_from;
    bool random_walk;
    uint64_t seed;
    double choose_before_s;
} bc_recv_options;

/* Returns true if the command should go on; otherwise it has printed help or an error. */
bool bc_recv_options_parse(bc_recv_options *options, int argc, char **argv, int *exit_code);

/* How many of the named files are standard output. */
int bc_recv_options_stdout_uses(const bc_recv_options *options);

#endif

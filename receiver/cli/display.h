/* What branchcast-recv says to a person. */
#ifndef BC_RECEIVER_CLI_DISPLAY_H
#define BC_RECEIVER_CLI_DISPLAY_H

#include <branchcast/receiver.h>

void bc_display_promise(const bc_promise *promise);

/* When `quiet`, only stalls and warnings are told. */
void bc_display_event(const bc_event *event, bool quiet);

void bc_display_status(bc_receiver *receiver);

/* The result of a viewing that played: on standard output, unless that is taken. */
void bc_display_summary(bc_receiver *receiver, uint64_t pattern_bytes, bool stdout_is_free);

#endif

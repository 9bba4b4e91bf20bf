/* What a share needs of the making of receivers. */
#ifndef BC_RECEIVER_IO_OPEN_H
#define BC_RECEIVER_IO_OPEN_H

#include <branchcast/receiver.h>

/* Checks a caller's settings, of any release, and copies them. `theirs` may be NULL. */
bc_status bc_settings_take(const bc_settings *theirs, bc_settings *ours, bc_error *error);

/* Like bc_receiver_open_on_loop(), for a receiver that only lends its plan and segment store. */
bc_status bc_receiver_open_lending(struct uv_loop_s *loop, const char *location,
                                   const bc_settings *settings, bc_wake_callback wake,
                                   void *context, bc_receiver **receiver, bc_error *error);

/*
 * Like bc_receiver_open_on_loop(), with a core from bc_core_create_borrowing(). The caller adds the
 * transport for multicast.
 */
bc_status bc_receiver_open_borrowing(struct uv_loop_s *loop, bc_receiver *lender,
                                     const bc_settings *settings, bc_wake_callback wake,
                                     void *context, bc_receiver **receiver, bc_error *error);

#endif

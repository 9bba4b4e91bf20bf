/* Moving a viewing to another position along its path. */
#ifndef BC_RECEIVER_SEEK_H
#define BC_RECEIVER_SEEK_H

#include "receiver/core/playback/output.h"
#include "receiver/core/playback/saved_state.h"
#include "receiver/core/scheduling/choices.h"

/* Fails with BC_ERR_INPUT unless the position is from 0 to `end_s`, which may be NAN for unknown.
 */
bc_status bc_seek_check(double position_s, double end_s, bc_error *error);

/* Failures of the rest are described in the viewing's error, and end it. */

/*
 * Takes the default of each choice up to `position_s`, moves playback there or to the end of the
 * path, and leaves the viewing's position at `start_s` less the wait that multicast needs.
 */
bc_status bc_seek(bc_output *output, bc_choices *choices, double position_s);

/* Makes a saved viewing's choices again, before this one starts. */
bc_status bc_seek_repeat_choices(bc_choices *choices, const bc_saved_state *state);

#endif

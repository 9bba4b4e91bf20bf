/* The last check of an import: pictures and sound out, set against pictures and sound in. */
#ifndef BC_MEDIA_LOSS_CHECK_H
#define BC_MEDIA_LOSS_CHECK_H

#include "media/mux/mux.h"

/* Fails with BC_ERR_INPUT if the stream lacks any of what the file has between the portion's ends.
 */
bc_status bc_check_for_loss(const bc_mux_input *input, const bc_mux_totals *totals,
                            bc_demuxer *demuxer, const bc_reporter *reporter, bc_error *error);

#endif

/* The bytes of a title's portions, one portion at a time, to be read in any order. */
#ifndef BC_SENDER_PORTION_READER_H
#define BC_SENDER_PORTION_READER_H

#include <sys/stat.h>

#include "libplanner/import/import.h"
#include "sender/pack/output_dir.h"

/* Start with `{.title = title, .fd = -1}`. */
typedef struct bc_portion_reader {
    const bc_title *title;
    const bc_title_portion *portion;
    int fd; /* the data file, or the remuxed media; -1 for a test pattern */
    struct stat opened;
} bc_portion_reader;

/* Moves to a portion. Media is remuxed into a scratch file in `output`, which `hooks` follows. */
bc_status bc_portion_reader_select(bc_portion_reader *reader, uint32_t portion,
                                   const bc_output_dir *output, const bc_media_hooks *hooks,
                                   bc_error *error);

bc_status bc_portion_reader_read(const bc_portion_reader *reader, uint64_t offset_bytes,
                                 uint8_t *bytes, size_t size_bytes, bc_error *error);

/* Fails if the portion's file has been written to since it was selected. */
bc_status bc_portion_reader_check_unchanged(const bc_portion_reader *reader, bc_error *error);

void bc_portion_reader_clear(bc_portion_reader *reader);

#endif

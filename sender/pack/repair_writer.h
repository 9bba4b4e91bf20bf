/*
 * The second half of packing, on another thread: it reads finished blocks back from the media file,
 * codes them, and writes their repair symbols.
 *
 * The file holds repair row by row, so a block has one symbol in each row. To make longer writes,
 * the repair of a batch of blocks is gathered in memory.
 */
#ifndef BC_SENDER_REPAIR_WRITER_H
#define BC_SENDER_REPAIR_WRITER_H

#include "sender/pack/output_dir.h"
#include "sender/package/index.h"

typedef struct bc_repair_writer bc_repair_writer;

/* It adds every symbol to its checksum in `index`. NULL when out of memory. */
bc_repair_writer *bc_repair_writer_create(const bc_media_map *map, const bc_output_dir *output,
                                          bc_index_entry *index);

/* Stops any work. Accepts NULL. */
void bc_repair_writer_destroy(bc_repair_writer *writer);

/*
 * Waits for the earlier work, and starts on a segment's blocks from `first_block` up to
 * `end_block`. Blocks must come in order. Both calls return the first failure.
 */
bc_status bc_repair_writer_start(bc_repair_writer *writer, uint32_t segment, uint32_t first_block,
                                 uint32_t end_block, bc_error *error);
bc_status bc_repair_writer_wait(bc_repair_writer *writer, bc_error *error);

#endif

#include "sender/pack/source_writer.h"

#include <stdlib.h>
#include <string.h>

#include "sender/package/file_io.h"
#include "support/array.h"

void bc_source_writer_clear(bc_source_writer *writer)
{
    bc_hasher_clear(&writer->hasher);
    free(writer->nodes);
}

/* Writes the buffer's first `size_bytes` as the end of a piece. */
static bc_status write_end_of(bc_source_writer *writer, uint32_t segment, const bc_piece *piece,
                              size_t size_bytes, bc_error *error)
{
    bc_symbol_id first = {piece->block, piece->first_symbol};
    uint64_t end_bytes = bc_media_map_offset(writer->map, segment, first) + piece->size_bytes;
    int cause = bc_write_fully(writer->output->media, &(struct iovec){writer->piece, size_bytes}, 1,
                               end_bytes - size_bytes);
    return cause == 0 ? BC_OK : bc_output_dir_fail(writer->output, cause, error);
}

static bc_status fill_piece(bc_source_writer *writer, const bc_segment *segment,
                            const bc_piece *piece, bc_error *error)
{
    memset(writer->piece + piece->media_bytes, 0, piece->size_bytes - piece->media_bytes);
    if (piece->media_bytes == 0)
        return BC_OK;
    uint64_t offset_bytes = segment->offset_bytes + piece->offset_bytes;
    BC_TRY(bc_portion_reader_read(writer->reader, offset_bytes, writer->piece, piece->media_bytes,
                                  error));
    return bc_cipher_apply(writer->cipher, segment->portion, offset_bytes, writer->piece,
                           piece->media_bytes, error);
}

static bc_status write_proofs(bc_source_writer *writer, const bc_hash_tree *tree, bc_error *error)
{
    uint32_t trailer_bytes = tree->layout->trailer_bytes, end = bc_hash_tree_end_piece(tree);
    for (uint32_t i = tree->first_piece; trailer_bytes > 0 && i < end; i++) {
        bc_piece piece = bc_layout_piece(tree->layout, i);
        bc_hash_tree_prove(tree, i, writer->piece);
        BC_TRY(write_end_of(writer, tree->segment, &piece, trailer_bytes, error));
    }
    return BC_OK;
}

bc_status bc_source_writer_write(bc_source_writer *writer, uint32_t segment, uint32_t piece,
                                 bc_tree_hash *roots, uint32_t *complete_pieces, bc_error *error)
{
    const bc_plan *plan = writer->map->plan;
    bc_layout layout = bc_plan_layout(plan, segment);
    if (!bc_array_reserve(&writer->nodes, &writer->node_room, (size_t)2 << layout.tree_height,
                          sizeof *writer->nodes))
        return bc_fail_memory(error);
    uint32_t root = piece >> layout.tree_height;
    bc_hash_tree tree = {&layout, segment, root << layout.tree_height, writer->nodes};

    bc_piece place = bc_layout_piece(&layout, piece);
    BC_TRY(fill_piece(writer, &plan->segments[segment], &place, error));
    BC_TRY(bc_hash_tree_add(&tree, &writer->hasher, &place, writer->piece, error));
    BC_TRY(write_end_of(writer, segment, &place, place.size_bytes, error));
    if (piece + 1 < bc_hash_tree_end_piece(&tree))
        return BC_OK;
    BC_TRY(bc_hash_tree_finish(&tree, &writer->hasher, &roots[root], error));
    *complete_pieces = piece + 1;
    return write_proofs(writer, &tree, error);
}

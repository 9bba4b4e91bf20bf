#include "sim-net/sim/reference.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "proto/pattern.h"
#include "support/array.h"

static bc_status read_exactly(int file, const char *name, uint64_t offset_bytes, uint8_t *bytes,
                              size_t size_bytes, bc_error *error)
{
    ssize_t got = pread(file, bytes, size_bytes, (off_t)offset_bytes);
    if (got == (ssize_t)size_bytes)
        return BC_OK;
    return bc_fail(error, BC_ERR_IO, "cannot read %s: %s", name,
                   got < 0 ? strerror(errno) : "it has become shorter");
}

static bc_status read_file(const char *name, uint64_t offset_bytes, uint8_t *bytes,
                           size_t size_bytes, bc_error *error)
{
    int file = open(name, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return bc_fail(error, BC_ERR_IO, "cannot open %s: %s", name, strerror(errno));
    bc_status status = read_exactly(file, name, offset_bytes, bytes, size_bytes, error);
    close(file);
    return status;
}

/* Where a byte of a segment lies in the media file, and how many more follow it there. */
static uint64_t locate(const bc_package *package, uint32_t channel, uint64_t offset_bytes,
                       uint64_t *run_bytes)
{
    const bc_segment *segment = &package->plan->segments[channel];
    const bc_code *code = &segment->code;
    uint32_t symbol_bytes = package->plan->timing.symbol_bytes;
    uint32_t block_bytes = bc_code_block_media_bytes(code, symbol_bytes);

    uint64_t block = offset_bytes / block_bytes;
    uint32_t in_block = (uint32_t)(offset_bytes % block_bytes);
    uint32_t row = in_block / symbol_bytes;
    uint32_t in_symbol = in_block % symbol_bytes;
    uint64_t column = (block + code->blocks - bc_code_row_start(code, row)) % code->blocks;

    *run_bytes = BC_MIN(symbol_bytes - in_symbol, block_bytes - in_block);
    *run_bytes = BC_MIN(*run_bytes, segment->size_bytes - offset_bytes);
    uint64_t slot = (uint64_t)row * code->blocks + column;
    return package->index[channel].offset_bytes + slot * symbol_bytes + in_symbol;
}

static bc_status read_package(const bc_package *package, uint32_t portion, uint64_t offset_bytes,
                              uint8_t *bytes, size_t size_bytes, bc_error *error)
{
    const bc_segment *segments = package->plan->segments;
    uint32_t channel = package->plan->portions[portion].first_segment;
    while (size_bytes > 0) {
        while (offset_bytes >= segments[channel].offset_bytes + segments[channel].size_bytes)
            channel++;
        uint64_t run_bytes;
        uint64_t place =
            locate(package, channel, offset_bytes - segments[channel].offset_bytes, &run_bytes);
        size_t part_bytes = (size_t)BC_MIN(run_bytes, size_bytes);
        BC_TRY(read_exactly(package->media, "the package", place, bytes, part_bytes, error));
        bytes += part_bytes;
        offset_bytes += part_bytes;
        size_bytes -= part_bytes;
    }
    return BC_OK;
}

bc_status bc_sim_reference_read(const bc_sim_reference *reference, uint32_t portion,
                                uint64_t offset_bytes, uint8_t *bytes, size_t size_bytes,
                                bc_error *error)
{
    const bc_portion *planned = &reference->package->plan->portions[portion];
    if (planned->content == BC_CONTENT_PATTERN) {
        bc_pattern_fill(planned->name, offset_bytes, bytes, size_bytes);
        return BC_OK;
    }
    if (planned->content == BC_CONTENT_DATA && reference->sources)
        return read_file(reference->sources->portions[portion].file, offset_bytes, bytes,
                         size_bytes, error);
    return read_package(reference->package, portion, offset_bytes, bytes, size_bytes, error);
}

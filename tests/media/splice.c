/*
 * Imports the portions given as FILE FROM TO, and writes them as one stream, as a receiver would
 * but without the wait. It fails if a curve strays from the bytes that it describes.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "libplanner/import/import.h"
#include "proto/ts.h"
#include "support/array.h"
#include "support/cli/console.h"

static void note(void *context, const char *message)
{
    (void)context;
    bc_console_note("%s", message);
}

static double curve_time_s(const bc_title_portion *portion, uint64_t offset_bytes)
{
    const bc_curve_point *to = portion->curve + 1;
    while (to->offset_bytes <= offset_bytes)
        to++;
    const bc_curve_point *from = to - 1;
    return from->time_s + (to->time_s - from->time_s) *
                              (double)(offset_bytes - from->offset_bytes) /
                              (double)(to->offset_bytes - from->offset_bytes);
}

static bc_status play(const bc_title_portion *portion, FILE *remuxed, bc_splicer *splicer,
                      bc_error *error)
{
    uint8_t packet[BC_TS_PACKET_BYTES];
    uint64_t offset_bytes = 0;
    double time_s = 0;
    rewind(remuxed);
    while (fread(packet, sizeof packet, 1, remuxed) == 1) {
        bc_ts_advance_clock(packet, &time_s);
        offset_bytes += sizeof packet;
        double early_s = time_s - curve_time_s(portion, offset_bytes - 1);
        if (early_s < -1e-9 || early_s > 0.11 + 0.001 * time_s)
            return bc_fail(error, BC_ERR_STATE, "the curve is %g s early at %g s", early_s, time_s);
        bc_splicer_rewrite(splicer, packet);
        fwrite(packet, sizeof packet, 1, stdout);
    }
    if (offset_bytes != portion->size_bytes || time_s >= portion->duration_s)
        return bc_fail(error, BC_ERR_STATE, "%s is not as measured", portion->file);
    return BC_OK;
}

static bc_status play_all(const bc_title *title, bc_error *error)
{
    bc_splicer splicer = {0};
    double offset_s = 0;
    for (uint32_t i = 0; i < title->portion_count; i++) {
        FILE *remuxed = tmpfile();
        if (!remuxed)
            return bc_fail(error, BC_ERR_IO, "cannot make a temporary file");
        bc_splicer_begin(&splicer, offset_s);
        bc_status status = bc_import_write(title, i, fileno(remuxed), NULL, error);
        if (status == BC_OK)
            status = play(&title->portions[i], remuxed, &splicer, error);
        fclose(remuxed);
        BC_TRY(status);
        offset_s += title->portions[i].duration_s;
    }
    return BC_OK;
}

int main(int argc, char **argv)
{
    char file[] = "title.yaml";
    char name[] = "part";
    bc_title title = {.file = file, .portion_count = (uint32_t)(argc - 1) / 3};
    title.portions = bc_array_new(title.portion_count, sizeof *title.portions);
    if (!title.portions)
        return BC_EXIT_FAILED;
    for (uint32_t i = 0; i < title.portion_count; i++)
        title.portions[i] = (bc_title_portion){.name = name,
                                               .line = i + 1,
                                               .content = BC_CONTENT_MEDIA,
                                               .file = argv[3 * i + 1],
                                               .from_s = strtod(argv[3 * i + 2], NULL),
                                               .to_s = strtod(argv[3 * i + 3], NULL)};

    bc_error error;
    bc_status status = bc_import_measure(&title, &(bc_media_hooks){.note = note}, &error);
    if (status == BC_OK)
        status = play_all(&title, &error);
    for (uint32_t i = 0; i < title.portion_count; i++)
        free(title.portions[i].curve);
    free(title.portions);
    return bc_console_finish(status, &error);
}

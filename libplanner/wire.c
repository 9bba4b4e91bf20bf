#include "libplanner/wire.h"

#include <stdlib.h>

#include "proto/plan/plan_file.h"
#include "proto/wire/announcement.h"
#include "support/array.h"

#define PACKING_BYTES 128 /* that packing may add to a plan: a cipher's salt, an IPv6 group */

/* Encodes a copy, in which any group stands in for the one that packing will choose. */
uint64_t bc_wire_plan_bytes(const bc_plan *plan)
{
    bc_plan copy = *plan;
    copy.segments = bc_array_copy(plan->segments, plan->segment_count, sizeof *plan->segments);
    if (!copy.group.version) {
        copy.group = (bc_address){.version = 4, .bytes = {239, 192, 0, 0}};
        copy.port = UINT16_MAX;
    }
    uint8_t *bytes = NULL;
    size_t size_bytes = 0;
    if (!copy.segments || bc_plan_encode(&copy, &bytes, &size_bytes, NULL) != BC_OK)
        size_bytes = 0;
    if (copy.roots != plan->roots)
        free(copy.roots);
    free(copy.segments);
    free(bytes);
    return size_bytes;
}

static int ip_version_of(const bc_title *title)
{
    return title->uses_ipv6 ? 6 : 4;
}

double bc_wire_unit_bps(const bc_title *title)
{
    const bc_timing timing = bc_timing_make(&title->network, bc_title_bitrate_bps(title), 1);
    return bc_timing_wire_bps(&timing, ip_version_of(title));
}

double bc_wire_total_bps(const bc_plan *plan, const bc_title *title)
{
    uint64_t plan_bytes = bc_wire_plan_bytes(plan) + title->media_plan_bytes + PACKING_BYTES;
    return bc_plan_wire_bps(plan, ip_version_of(title)) +
           bc_announcement_wire_bps(plan, plan_bytes, ip_version_of(title));
}

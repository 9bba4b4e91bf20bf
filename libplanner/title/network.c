/* The `network` of a title. */
#include "libplanner/title/sections.h"

#define MAX_ALLOWANCE_S 3600

const bc_network bc_network_lan = {
    .loss = 0.001,
    .join_s = 0.030,
    .leave_s = 0.020,
    .jitter_s = 0.030,
    .confidence = 0.999,
    .mtu = 1500,
};

/* An access point never repeats a multicast frame, and may hold it until a beacon (102 ms apart).
 */
static const bc_network wifi = {
    .loss = 0.05,
    .burst_s = 0.200,
    .join_s = 0.100,
    .leave_s = 0.100,
    .jitter_s = 0.250,
    .confidence = 0.999,
    .mtu = 1500,
};

static const bc_network ideal = {.ideal = true};

static bc_status read_preset(bc_title_reader *reader, const bc_field *field)
{
    static const char *const names[] = {"ideal", "lan", "wifi", NULL};
    static const bc_network *const presets[] = {&ideal, &bc_network_lan, &wifi};
    int index = 0;
    BC_TRY(bc_field_keyword(reader, field, names, &index));
    reader->title->network = *presets[index];
    return BC_OK;
}

bc_status bc_section_network(bc_title_reader *reader, const bc_field *field)
{
    if (field->value->kind == BC_TREE_TEXT)
        return read_preset(reader, field);

    enum {
        LOSS,
        BURST,
        JOIN,
        LEAVE,
        JITTER,
        CONFIDENCE,
        MTU,
        KEYS
    };
    static const char *const keys[KEYS + 1] = {
        "loss", "burst", "join_latency", "leave_latency", "jitter", "confidence", "mtu"};
    bc_field fields[KEYS];
    BC_TRY(bc_fields_collect(reader, field->value, "the network", keys, fields));

    const bc_value_range time = {BC_QUANTITY_TIME, .most = MAX_ALLOWANCE_S};
    const bc_value_range loss = {BC_QUANTITY_SHARE, .most = 1};
    const bc_value_range confidence = {BC_QUANTITY_SHARE, .most = 1, .positive = true};
    bc_network *network = &reader->title->network;
    BC_TRY(bc_field_real(reader, &fields[LOSS], loss, &network->loss));
    BC_TRY(bc_field_real(reader, &fields[BURST], time, &network->burst_s));
    BC_TRY(bc_field_real(reader, &fields[JOIN], time, &network->join_s));
    BC_TRY(bc_field_real(reader, &fields[LEAVE], time, &network->leave_s));
    BC_TRY(bc_field_real(reader, &fields[JITTER], time, &network->jitter_s));
    BC_TRY(bc_field_real(reader, &fields[CONFIDENCE], confidence, &network->confidence));
    return bc_field_whole(reader, &fields[MTU], BC_MIN_MTU, BC_MAX_MTU, &network->mtu);
}

#include "tests/fuzz/drive.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "receiver/core/advance.h"
#include "sim-net/sim/check/audit.h"
#include "support/array.h"
#include "support/clock.h"

enum {
    MOST_OPERATIONS = 256,
    HONEST_ROUNDS = 2000,   /* for a sample to play on in */
    ROUNDS_FOR_A_PLAN = 12, /* that has no package, and may be of any size */
    BATCH_PACKETS = 32,
};

enum {
    NO_STORE = 1,
    CHOOSE = 2,
    MANUAL_START = 4,
    READ_AHEAD = 8,
    OWN_PATH = 16,
    FROM_LINK = 32,
    FROM_FILE = 64,
    SILENCE_FAILS = 128,
};

typedef struct drive {
    const bc_plan *plan;
    const bc_package *package;
    fuzz_tape tape;
    bc_title_core *title_core;
    bc_viewing *viewing;
    bc_sim_audit *audit; /* if there are both a package and a store */
    size_t portions_expected;
    bool has_store;
    int spool;
    bool spool_fails;
    bool may_fail;
    int64_t now_ns;
    int64_t wake_ns;
    uint32_t lane_count;               /* one more than the highest that has been used */
    uint32_t objects[BC_MAX_CAPACITY]; /* that each lane holds, or BC_NONE */
    uint64_t next_slot[BC_MAX_CAPACITY];
    bc_http_request requests[BC_MAX_REQUESTS]; /* that are open; an id of 0 is none */
} drive;

static int spool_write(void *context, uint64_t offset_bytes, const void *bytes, size_t size_bytes)
{
    const drive *self = context;
    if (self->spool_fails)
        return ENOSPC;
    return pwrite(self->spool, bytes, size_bytes, (off_t)offset_bytes) < 0 ? errno : 0;
}

static int spool_read(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes)
{
    const drive *self = context;
    if (self->spool_fails)
        return EIO;
    memset(bytes, 0xa5, size_bytes);
    return pread(self->spool, bytes, size_bytes, (off_t)offset_bytes) < 0 ? errno : 0;
}

static void spool_release(void *context, uint64_t offset_bytes, uint64_t size_bytes)
{
    const drive *self = context;
    fallocate(self->spool, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset_bytes,
              (off_t)size_bytes);
}

static const char *any_portion(drive *self)
{
    uint32_t index = fuzz_number(&self->tape, 1) % (self->plan->portion_count + 1);
    return index < self->plan->portion_count ? self->plan->portions[index].name : NULL;
}

static bool create_core(drive *self)
{
    const bc_plan *plan = self->plan;
    uint32_t flags = fuzz_number(&self->tape, 1);
    bc_settings settings = {.size = sizeof settings};
    settings.client = plan->clients[fuzz_number(&self->tape, 1) % plan->client_count].name;
    settings.capacity = fuzz_number(&self->tape, 1) % 5;
    settings.choose = flags & CHOOSE;
    settings.manual_start = flags & MANUAL_START;
    settings.read_ahead_s = flags & READ_AHEAD ? 0.7 : 0;
    settings.silence_timeout_s = flags & SILENCE_FAILS ? 3 : 0;
    uint32_t origin_flags = self->package ? fuzz_number(&self->tape, 1) : 0;
    settings.origin = origin_flags & 1 ? "http://origin/" : NULL;
    settings.instant = origin_flags & 2;

    const char *path[4];
    if (flags & OWN_PATH) {
        settings.client = NULL;
        settings.path = path;
        while (settings.path_length < BC_COUNT(path) &&
               (path[settings.path_length] = any_portion(self)) != NULL)
            settings.path_length++;
    }

    bc_link link = {.group = plan->group, .port = plan->port};
    memcpy(link.digest, plan->digest, sizeof link.digest);
    bc_plan_source origin = {.plan = plan};
    if (self->package && flags & FROM_LINK)
        origin = (bc_plan_source){.link = &link};
    else if (self->package && flags & FROM_FILE)
        origin = (bc_plan_source){.plan_file = self->package->plan_file,
                                  .plan_file_bytes = self->package->plan_file_bytes};

    /* Blank payloads fail digests, so a plan with no package gets further with no store. */
    self->has_store = (flags & NO_STORE) == (self->package ? 0 : NO_STORE);
    self->may_fail = flags & SILENCE_FAILS;
    bc_store store = {sizeof store, self, spool_write, spool_read, spool_release};
    return bc_title_core_create(&origin, &settings, self->has_store ? &store : NULL,
                                &self->title_core, NULL) == BC_OK &&
           bc_viewing_create(self->title_core, &settings, false, &self->viewing, NULL) == BC_OK;
}

static void advance(drive *self)
{
    self->wake_ns = bc_advance_viewing(self->viewing, self->now_ns);
    bc_membership change;
    while (bc_memberships_next_change(&self->title_core->memberships, &change) == BC_OK) {
        bc_promise promise = {.capacity = 1};
        MUST(bc_viewing_promise(self->viewing, &promise) != BC_OK ||
             change.lane < promise.capacity);
        MUST(change.lane < BC_MAX_CAPACITY && change.object <= self->plan->segment_count);
        MUST(self->objects[change.lane] == (change.join ? BC_NONE : change.object));
        self->objects[change.lane] = change.join ? change.object : BC_NONE;
        self->lane_count = BC_MAX(self->lane_count, change.lane + 1);
    }

    bc_http_request request;
    while (bc_origin_next_request(&self->title_core->origin, &request) == BC_OK) {
        bc_http_request *place = self->requests, *end = place + BC_MAX_REQUESTS;
        while (place < end && place->id != (request.cancel ? request.id : 0))
            place++;
        MUST(place < end || request.cancel);
        MUST(request.offset_bytes + request.size_bytes <= self->package->map.size_bytes);
        if (place < end)
            *place = request.cancel ? (bc_http_request){0} : request;
    }
}

/* The true reply, in two parts, unless `fault` names something to get wrong. */
static void send_reply(drive *self, uint32_t index, uint32_t fault)
{
    bc_http_request request = self->requests[index];
    if (request.id == 0)
        return;
    self->requests[index].id = 0;
    size_t size_bytes =
        request.size_bytes ? (size_t)request.size_bytes : self->package->plan_file_bytes;
    uint8_t *body = calloc(size_bytes + 1, 1);
    MUST(body);
    if (request.size_bytes == 0)
        memcpy(body, self->package->plan_file, size_bytes);
    else
        MUST(pread(self->package->media, body, size_bytes, (off_t)request.offset_bytes) ==
             (ssize_t)size_bytes);

    bc_http_response head = {request.size_bytes ? 206 : 200, request.offset_bytes};
    size_t place = fault ? fuzz_number(&self->tape, 2) % size_bytes : size_bytes / 2;
    head.status_code = fault == 1 ? (int)fuzz_number(&self->tape, 2) % 600 : head.status_code;
    head.offset_bytes += fault == 2;
    head.retry_after_s = fault == 1 ? (double)(place % 4) : 0;
    body[place] ^= fault == 3;
    size_t rest_bytes = fault == 4 ? 0 : size_bytes - place + (fault == 5);
    bc_error failure = {fault == 6 ? BC_ERR_NETWORK : BC_ERR_UNSUPPORTED, "it broke"};

    bc_title_core *core = self->title_core;
    bc_title_core_response_head(core, self->now_ns, request.id, &head);
    bc_title_core_response_body(core, self->now_ns, request.id, body, place);
    bc_title_core_response_body(core, self->now_ns, request.id, body + place, rest_bytes);
    bc_title_core_response_end(core, self->now_ns, request.id, fault >= 6 ? &failure : NULL);
    free(body);
    advance(self);
}

/* Builds the next packet of a lane's group: the true one, if there is a package. */
static bc_packet next_packet(drive *self, uint32_t lane, uint8_t datagram[BC_MAX_MTU])
{
    const bc_plan *plan = self->plan;
    uint32_t object = self->objects[lane] == BC_NONE ? 1 : self->objects[lane];
    const bc_code *code = object > 0 ? &plan->segments[object - 1].code : NULL;
    uint64_t slot = self->next_slot[lane]++;
    bc_packet packet;
    if (self->package) {
        bc_train train = {
            object, 1, slot % (code ? bc_code_cycle_slots(code) : self->package->fragment_count)};
        size_t size_bytes;
        MUST(bc_package_read_train(self->package, &train, datagram, &size_bytes, NULL) == BC_OK);
        MUST(bc_packet_parse(datagram, size_bytes, &packet) == BC_PACKET_VALID);
        return packet;
    }
    MUST(code);
    memset(datagram, 0, BC_PACKET_HEADER_BYTES + plan->timing.symbol_bytes);
    return (bc_packet){
        .session = bc_packet_session(plan->digest),
        .object = object,
        .id = bc_code_slot_symbol(code, slot % bc_code_cycle_slots(code)),
        .source_symbols = code->source_symbols,
        .payload = datagram + BC_PACKET_HEADER_BYTES,
        .payload_bytes = plan->timing.symbol_bytes,
    };
}

static void send_packets(drive *self, uint32_t lane, uint32_t count, bool heed)
{
    uint8_t datagram[BC_MAX_MTU];
    for (uint32_t i = 0; i < count && self->objects[lane] != BC_NONE; i++) {
        bc_packet packet = next_packet(self, lane, datagram);
        if (bc_title_core_input_packet(self->title_core, self->now_ns, &packet) && heed)
            advance(self);
    }
}

/* A true packet with one thing changed, and the CRC to match. */
static void send_forgery(drive *self, uint32_t lane)
{
    uint8_t datagram[BC_MAX_MTU];
    bc_packet packet = next_packet(self, lane, datagram);
    uint32_t *fields[] = {&packet.session, &packet.object, &packet.id.block, &packet.id.symbol,
                          &packet.source_symbols};
    uint32_t target = fuzz_number(&self->tape, 1) % (BC_COUNT(fields) + 3);
    uint32_t change = fuzz_number(&self->tape, 2);
    if (target < BC_COUNT(fields))
        *fields[target] ^= (change & 0xff) << (change >> 8) % 25;
    else if (target == BC_COUNT(fields))
        packet.payload_bytes = change % (packet.payload_bytes + 1);
    else
        datagram[BC_PACKET_HEADER_BYTES + change % packet.payload_bytes] ^= 1;
    bc_packet_write_header(&packet, datagram);

    size_t size_bytes = BC_PACKET_HEADER_BYTES + packet.payload_bytes;
    uint8_t *exact = bc_array_copy(datagram, size_bytes, 1);
    MUST(exact);
    bc_title_core_input_from(self->title_core, self->now_ns, NULL, exact, size_bytes);
    free(exact);
}

static void expect_settled_portions(drive *self)
{
    const char *name;
    for (; bc_viewing_path(self->viewing, self->portions_expected, &name) == BC_OK;
         self->portions_expected++) {
        uint32_t portion;
        MUST(bc_plan_find_portion(self->plan, name, &portion, NULL) == BC_OK);
        MUST(bc_sim_audit_expect(self->audit, self->portions_expected, portion, NULL) == BC_OK);
    }
}

static bc_status read_bytes(drive *self, size_t size_bytes)
{
    uint8_t *bytes = malloc(size_bytes);
    size_t got_bytes;
    MUST(bytes);
    bc_status status = bc_viewing_read(self->viewing, bytes, size_bytes, &got_bytes);
    MUST(status != BC_OK || (self->has_store && got_bytes > 0 && got_bytes <= size_bytes));
    if (status == BC_OK && self->audit) {
        expect_settled_portions(self);
        MUST(bc_sim_audit_take(self->audit, bytes, got_bytes, NULL) == BC_OK);
    }
    free(bytes);
    return status;
}

/* Makes every query, and touches every string that comes back. */
static void inspect(drive *self)
{
    bc_event event;
    bc_choice choice;
    bc_option option;
    bc_lane_state lane;
    bc_download download;
    while (bc_viewing_next_event(self->viewing, &event) == BC_OK)
        MUST(strlen(event.message) < sizeof event.message && !isnan(event.time_s));
    if (bc_viewing_choice(self->viewing, &choice) == BC_OK) {
        for (size_t i = 0; i < choice.option_count; i++)
            MUST(bc_viewing_option(self->viewing, i, &option) == BC_OK);
    }
    for (size_t i = 0; bc_viewing_lane(self->viewing, i, &lane) == BC_OK; i++)
        MUST(!lane.portion || (lane.progress >= 0 && lane.progress <= 1));
    for (size_t i = 0; i < 64 && bc_viewing_download(self->viewing, i, &download) == BC_OK; i++)
        MUST(strlen(download.portion) <= BC_MAX_NAME_BYTES);
    bc_stats stats;
    bc_viewing_stats(self->viewing, &stats);
    MUST(stats.joined <= stats.max_joined && stats.spool_bytes <= stats.max_spool_bytes);
}

static void act_for_viewer(drive *self, uint32_t detail)
{
    static const double odd_positions_s[] = {-1, 1e300, -INFINITY, NAN};
    switch (detail % 6) {
    case 0:
        bc_viewing_choose(self->viewing, detail / 64, any_portion(self), NULL);
        break;
    case 1:
        bc_viewing_rule_out(self->viewing, detail / 64, any_portion(self), NULL);
        break;
    case 2:
        bc_viewing_pause(self->viewing, detail >= 128);
        break;
    case 3:
        bc_viewing_set_position(self->viewing, fuzz_number(&self->tape, 1) / 32.0);
        break;
    case 4:
        bc_viewing_set_position(self->viewing, odd_positions_s[detail / 64]);
        break;
    default:
        bc_viewing_start(self->viewing);
    }
}

static void operate(drive *self)
{
    uint32_t operation = fuzz_number(&self->tape, 1);
    uint32_t detail = fuzz_number(&self->tape, 1);
    uint32_t lane = operation / 16 % BC_MAX(self->lane_count, 1);
    switch (operation % 16) {
    case 0:
    case 1:
    case 2:
    case 3:
        send_packets(self, lane, detail, operation % 16 != 0);
        break;
    case 4:
        self->next_slot[lane] = detail;
        break;
    case 5:
    case 6:
        send_forgery(self, lane);
        break;
    case 7: {
        fuzz_tape datagram = fuzz_cut(&self->tape, detail % 48);
        bc_title_core_input_from(self->title_core, self->now_ns, NULL, datagram.bytes,
                                 datagram.size_bytes);
        break;
    }
    case 8: /* from a microsecond to a minute */
        self->now_ns += bc_ns(1e-6 * exp2(detail / 10.0));
        advance(self);
        break;
    case 9:
        if (self->wake_ns > self->now_ns && self->wake_ns - self->now_ns < bc_ns(1e6))
            self->now_ns = self->wake_ns;
        advance(self);
        break;
    case 10:
        read_bytes(self, 1 + (size_t)detail * detail);
        break;
    case 11:
        inspect(self);
        break;
    case 12:
        self->spool_fails = detail == 255;
        self->may_fail |= self->spool_fails;
        advance(self);
        break;
    case 13:
        send_reply(self, detail % BC_MAX_REQUESTS, detail < 128 ? 0 : detail / 4 % 8);
        break;
    default:
        act_for_viewer(self, detail);
    }
}

/* An honest network and a reader that keeps up. Returns the receiver's phase. */
static bc_phase recover(drive *self, int rounds)
{
    bc_stats before, stats;
    bc_viewing_stats(self->viewing, &before);
    bc_viewing_start(self->viewing);
    bc_viewing_pause(self->viewing, false);
    for (int round = 0; round < rounds; round++) {
        bc_viewing_set_position(self->viewing, 1e9);
        self->now_ns += 250 * BC_NS_PER_MS;
        advance(self);
        for (uint32_t lane = 0; lane < self->lane_count; lane++)
            send_packets(self, lane, BATCH_PACKETS, true);
        for (uint32_t i = 0; i < BC_MAX_REQUESTS; i++)
            send_reply(self, i, 0);
        while (read_bytes(self, 4096) == BC_OK)
            continue;
        bc_viewing_stats(self->viewing, &stats);
        if (stats.phase == BC_PHASE_ENDED || stats.phase == BC_PHASE_FAILED)
            return stats.phase;
        if (stats.position_s > fmax(before.position_s, 0) + 6)
            return BC_PHASE_PLAYING;
    }
    return BC_PHASE_STALLED;
}

void fuzz_drive(const bc_plan *plan, const bc_package *package, fuzz_tape tape)
{
    drive self = {.plan = plan, .package = package, .tape = tape};
    memset(self.objects, 0xff, sizeof self.objects);
    if (!create_core(&self)) {
        bc_title_core_destroy(self.title_core);
        return;
    }
    self.spool = memfd_create("spool", MFD_CLOEXEC);
    if (package && self.has_store)
        MUST((self.audit = bc_sim_audit_create((bc_sim_reference){package, NULL})) != NULL);

    advance(&self);
    for (int i = 0; i < MOST_OPERATIONS && self.tape.size_bytes > 0; i++)
        operate(&self);
    bc_phase phase = recover(&self, package ? HONEST_ROUNDS : ROUNDS_FOR_A_PLAN);
    inspect(&self);

    /* A viewing from a link learns only later that its path or capacity is of no use. */
    bc_status failure = bc_viewing_error(self.viewing, NULL);
    if (package) {
        MUST(phase != BC_PHASE_STALLED);
        MUST(failure == BC_OK || failure == BC_ERR_INPUT || self.may_fail);
    }
    if (self.audit) {
        char sha256[BC_DIGEST_TEXT_BYTES];
        expect_settled_portions(&self);
        MUST(bc_sim_audit_finish(self.audit, phase == BC_PHASE_ENDED, sha256));
    }
    bc_sim_audit_destroy(self.audit);
    bc_viewing_destroy(self.viewing);
    bc_title_core_destroy(self.title_core);
    close(self.spool);
}

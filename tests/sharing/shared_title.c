#include "tests/sharing/shared_title.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/wire/announcement.h"
#include "proto/wire/pattern.h"
#include "support/array.h"

#define LATENCY_NS          (20 * BC_NS_PER_MS)
#define PART_BYTES          5000   /* of a reply; no multiple of a symbol */
#define MOST_AT_ONCE        100000 /* turns at one moment */
#define QUEUE_SLOTS         10     /* how long a narrow link takes to send its queue */
#define SEGMENT_SLACK_BYTES 4096

static bool chance(shared_title *title, double share)
{
    return share > 0 && bc_random_unit(&title->random) < share;
}

/* ---- The spool. A write that fails leaves rubbish, as a short one may. ---------------------- */

static int spool_write(void *context, uint64_t offset_bytes, const void *bytes, size_t size_bytes)
{
    shared_title *title = context;
    memcpy(title->spooled + offset_bytes, bytes,
           title->faults.write_error ? size_bytes / 2 : size_bytes);
    return title->faults.write_error;
}

static int spool_read(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes)
{
    const shared_title *title = context;
    memcpy(bytes, title->spooled + offset_bytes, size_bytes);
    return title->faults.read_error;
}

static void spool_release(void *context, uint64_t offset_bytes, uint64_t size_bytes)
{
    memset(((shared_title *)context)->spooled + offset_bytes, 0xEE, size_bytes);
}

/* ---- The broadcast and the origin ----------------------------------------------------------- */

/* The network moves in steps of a slot, or of less where channels have slots of their own. */
static double step_share(const shared_title *title)
{
    return bc_plan_looks_ahead(title->package->plan) ? 1 / 32.0 : 1;
}

static int64_t slot_ns(const shared_title *title)
{
    return bc_ns((double)title->next_slot * step_share(title) *
                 bc_timing_slot_s(&title->package->plan->timing));
}

/* Returns whether the title wants to advance. */
static bool send_packet(shared_title *title, uint32_t object, uint64_t slot)
{
    const bc_package *package = title->package;
    const bc_plan *plan = package->plan;
    uint8_t bytes[BC_MAX_MTU];
    if (object == BC_OBJECT_ANNOUNCEMENT) {
        size_t size_bytes;
        uint32_t count = bc_announcement_fragment_count(plan, package->plan_file_bytes);
        bc_train train = {.object = object, .first_slot = slot % count, .packets = 1};
        assert_ok(bc_package_read_train(package, &train, bytes, &size_bytes, NULL));
        return bc_title_core_input_from(title->core, title->now_ns, NULL, bytes, size_bytes);
    }

    const bc_code *code = &plan->segments[object - 1].code;
    bc_symbol_id id = bc_code_slot_symbol(code, slot % bc_code_cycle_slots(code));
    bc_packet packet = {bc_packet_session(plan->digest), object, id, code->source_symbols, bytes,
                        plan->timing.symbol_bytes};
    memcpy(bytes, title->media + bc_media_map_offset(&package->map, object - 1, id),
           packet.payload_bytes);
    if (chance(title, title->faults.forgery))
        bytes[bc_random_below(&title->random, plan->timing.symbol_bytes)] ^= 1;
    return bc_title_core_input_packet(title->core, title->now_ns, &packet);
}

static bool is_joined(const shared_title *title, uint32_t object)
{
    for (size_t i = 0; i < BC_COUNT(title->joined); i++)
        if (title->joined[i] == object)
            return true;
    return false;
}

/* A full queue drops the packet of any lane. */
static void enqueue(shared_title *title, uint32_t object, size_t earlier)
{
    size_t room = BC_COUNT(title->queue);
    if (title->faults.link_lanes > 0)
        room = BC_MIN(room, (size_t)ceil(QUEUE_SLOTS * title->faults.link_lanes));
    double share =
        step_share(title) * (object > 0 ? bc_plan_lane_share(title->package->plan, object - 1) : 1);
    queued_packet packet = {object, (uint64_t)((double)title->next_slot * share)};
    if (packet.slot == (uint64_t)((double)(title->next_slot + 1) * share))
        return;
    if (title->queued < room)
        title->queue[title->queued++] = packet;
    else if (title->queued > earlier && chance(title, 0.5))
        title->queue[earlier +
                     bc_random_below(&title->random, (uint32_t)(title->queued - earlier))] = packet;
}

static void send_slot(shared_title *title)
{
    double loss = title->package->plan->timing.network.loss + title->faults.loss;
    size_t earlier = title->queued, sent = 0;
    for (size_t i = 0; i < BC_COUNT(title->joined) && !title->faults.is_silent; i++)
        if (title->joined[i] != BC_NONE && !chance(title, loss))
            enqueue(title, title->joined[i], earlier);
    title->credit = fmin(title->credit, 1) + step_share(title) * title->faults.link_lanes;
    for (; sent < title->queued && (title->faults.link_lanes == 0 || title->credit >= 1); sent++) {
        title->credit = fmax(0, title->credit - 1);
        queued_packet packet = title->queue[sent];
        if (is_joined(title, packet.object) && send_packet(title, packet.object, packet.slot))
            title->due_ns = title->now_ns;
    }
    title->queued -= sent;
    memmove(title->queue, title->queue + sent, title->queued * sizeof *title->queue);
    title->next_slot++;
}

static origin_mood mood_for(const shared_title *title, const bc_http_request *request)
{
    return request->offset_bytes < title->faults.sound_bytes ? ORIGIN_SOUND : title->faults.origin;
}

/* Returns whether the reply goes on. */
static bool send_part(shared_title *title, reply *self)
{
    const bc_http_request *request = &self->request;
    bool is_plan = request->size_bytes == 0;
    if (!self->has_begun) {
        bool is_whole = is_plan || mood_for(title, request) == ORIGIN_IGNORES_RANGE;
        bc_http_response head = {is_whole ? 200 : 206, request->offset_bytes};
        head.status_code = mood_for(title, request) == ORIGIN_BUSY ? 503 : head.status_code;
        self->has_begun = true;
        return bc_title_core_response_head(title->core, title->now_ns, request->id, &head);
    }

    uint64_t left =
        (is_plan ? title->package->plan_file_bytes : request->size_bytes) - self->sent_bytes;
    uint8_t part[PART_BYTES];
    size_t count = (size_t)BC_MIN(left, sizeof part);
    require(request->offset_bytes + request->size_bytes <= title->package->map.size_bytes);
    const uint8_t *file = is_plan ? title->package->plan_file : title->media;
    memcpy(part, file + request->offset_bytes + self->sent_bytes, count);
    part[0] ^= mood_for(title, request) == ORIGIN_CORRUPTS;
    self->sent_bytes += count;
    title->served_bytes += count;
    if (!bc_title_core_response_body(title->core, title->now_ns, request->id, part, count))
        return false;
    if (count == left)
        bc_title_core_response_end(title->core, title->now_ns, request->id, NULL);
    return count < left;
}

static void serve(shared_title *title)
{
    for (reply *each = title->replies; each < title->replies + BC_COUNT(title->replies); each++) {
        if (each->request.id == 0 || each->due_ns > title->now_ns)
            continue;
        each->due_ns = mood_for(title, &each->request) == ORIGIN_HANGS
                           ? BC_NEVER_NS
                           : title->now_ns + BC_NS_PER_MS;
        if (mood_for(title, &each->request) != ORIGIN_HANGS && !send_part(title, each))
            *each = (reply){0};
        title->due_ns = title->now_ns;
    }
}

static void obey(shared_title *title)
{
    bc_membership change;
    while (bc_memberships_next_change(&title->core->memberships, &change) == BC_OK) {
        require(change.lane < BC_COUNT(title->joined));
        require(title->joined[change.lane] == (change.join ? BC_NONE : change.object));
        for (size_t i = 0; change.join && i < BC_COUNT(title->joined); i++)
            require(title->joined[i] != change.object);
        title->joined[change.lane] = change.join ? change.object : BC_NONE;
        title->groups += change.object == BC_OBJECT_ANNOUNCEMENT ? 0 : change.join ? 1 : -1U;
    }

    bc_http_request request;
    while (bc_origin_next_request(&title->core->origin, &request) == BC_OK) {
        reply *place = title->replies, *end = place + BC_COUNT(title->replies);
        while (place < end && place->request.id != (request.cancel ? request.id : 0))
            place++;
        require(place < end || request.cancel);
        if (place < end)
            *place = request.cancel ? (reply){0} : (reply){request, title->now_ns + LATENCY_NS};
    }

    /* A job is run at once, but its result is known only later, as from another thread. */
    if (!title->job && title->core->store &&
        (title->job = bc_segment_store_next_job(title->core->store))) {
        bc_decode_job_run(title->job);
        title->job_due_ns = title->now_ns + bc_random_below(&title->random, 2000000);
    }
}

/* ---- The viewers ---------------------------------------------------------------------------- */

/* NULL past the end of the path. */
static const bc_portion *portion_at(const viewer *self, size_t step)
{
    const bc_plan *plan = bc_viewing_plan(self->viewing);
    const char *name;
    uint32_t index;
    if (bc_viewing_path(self->viewing, step, &name) != BC_OK)
        return NULL;
    assert_ok(bc_plan_find_portion(plan, name, &index, NULL));
    return &plan->portions[index];
}

static void expect_position(viewer *self, double position_s)
{
    self->delivered_s = position_s;
    for (self->step = 0; position_s >= portion_at(self, self->step)->duration_s &&
                         portion_at(self, self->step + 1);)
        position_s -= portion_at(self, self->step++)->duration_s;
    const bc_portion *portion = portion_at(self, self->step);
    double bytes = position_s / portion->duration_s * (double)portion->size_bytes;
    self->offset_bytes = BC_MIN((uint64_t)(bytes + 1e-3), portion->size_bytes - 1);
}

/* Takes the events and bytes that are there. Returns whether there were any bytes. */
static bool take(viewer *self)
{
    bc_event event;
    while (bc_viewing_next_event(self->viewing, &event) == BC_OK) {
        if (event.type == BC_EVENT_SEEK)
            expect_position(self, event.position_s);
        if (event.type == BC_EVENT_WARNING && strstr(event.message, "damaged copy"))
            self->has_blamed_origin = true;
    }

    uint8_t bytes[5000], expected[sizeof bytes];
    size_t count;
    bool has_read = false;
    while (!self->is_idle && bc_viewing_read(self->viewing, bytes, sizeof bytes, &count) == BC_OK) {
        const bc_portion *portion = portion_at(self, self->step);
        require(portion);
        bc_pattern_fill(portion->name, self->offset_bytes, expected, count);
        require(memcmp(bytes, expected, count) == 0);
        self->delivered_s += portion->duration_s * (double)count / (double)portion->size_bytes;
        self->offset_bytes = (self->offset_bytes + count) % portion->size_bytes;
        self->step += self->offset_bytes == 0;
        has_read = true;
    }
    return has_read;
}

void shared_follow_up(shared_title *title, viewer *changed)
{
    uint64_t changes = bc_title_core_changes(title->core);
    do {
        int64_t due_ns = bc_advance_viewing(changed->viewing, title->now_ns);
        title->due_ns = BC_MIN(title->due_ns, due_ns);
    } while (take(changed));
    if (bc_title_core_changes(title->core) != changes ||
        bc_origin_has_request(&title->core->origin))
        title->due_ns = title->now_ns;
    obey(title);
}

static void turn(shared_title *title)
{
    title->due_ns = bc_advance_title(title->core, title->now_ns);
    obey(title);
    for (viewer *each = title->viewers; each < title->viewers + MOST_VIEWERS; each++)
        if (each->viewing && bc_advance_latest_ns(each->viewing) == title->now_ns && take(each))
            shared_follow_up(title, each);
}

void shared_run(shared_title *title, double duration_s)
{
    int64_t end_ns = title->now_ns + bc_ns(duration_s);
    for (int at_once = 0;; at_once++) {
        int64_t next_ns = BC_MIN(title->due_ns, slot_ns(title));
        if (title->job)
            next_ns = BC_MIN(next_ns, title->job_due_ns);
        for (size_t i = 0; title->core->origin.requests && i < BC_COUNT(title->replies); i++)
            if (title->replies[i].request.id != 0)
                next_ns = BC_MIN(next_ns, title->replies[i].due_ns);
        if (next_ns > end_ns)
            break;
        at_once = next_ns > title->now_ns + 1 ? 0 : at_once;
        require(at_once < MOST_AT_ONCE);

        title->now_ns = BC_MAX(title->now_ns, next_ns);
        if (title->now_ns >= slot_ns(title))
            send_slot(title);
        if (title->core->origin.requests)
            serve(title);
        if (title->job && title->now_ns >= title->job_due_ns) {
            bc_segment_store_finish_job(title->core->store, title->job, 0);
            title->job = NULL;
            title->due_ns = title->now_ns;
        }
        if (title->now_ns >= title->due_ns)
            turn(title);
    }
    title->now_ns = end_ns;
    bc_title_core_set_time(title->core, end_ns);
}

void shared_finish(shared_title *title, double most_s)
{
    int64_t end_ns = title->now_ns + bc_ns(most_s);
    for (viewer *each = title->viewers; each < title->viewers + MOST_VIEWERS; each++) {
        while (each->viewing && shared_stats(each).phase < BC_PHASE_ENDED) {
            if (title->now_ns > end_ns)
                fail_msg("a viewing hangs in phase %d at %g s", shared_stats(each).phase,
                         shared_stats(each).position_s);
            shared_run(title, 1);
        }
        require(!each->viewing || shared_stats(each).phase == BC_PHASE_FAILED ||
                !portion_at(each, each->step));
    }
}

bc_stats shared_stats(const viewer *watcher)
{
    bc_stats stats;
    bc_viewing_stats(watcher->viewing, &stats);
    return stats;
}

/* ---- Opening and closing -------------------------------------------------------------------- */

bc_settings shared_settings(void)
{
    return (bc_settings){.size = sizeof(bc_settings), .choose = true, .silence_timeout_s = 20};
}

void shared_remove(shared_title *title, viewer *place)
{
    bc_viewing_destroy(place->viewing);
    *place = (viewer){0};
    title->due_ns = title->now_ns;
}

bc_status shared_add(shared_title *title, viewer *place, const bc_settings *settings)
{
    shared_remove(title, place);
    return bc_viewing_create(title->core, settings, false, &place->viewing, NULL);
}

shared_title *shared_open(const bc_package *package, const bc_key *key, bool has_origin,
                          uint64_t seed)
{
    const bc_plan *plan = package->plan;
    size_t media_bytes = (size_t)package->map.size_bytes;
    shared_title *title = calloc(1, sizeof *title);
    require(title);
    title->package = package;
    title->random.state = seed;
    title->next_slot = 1 + bc_random_below(&title->random, 1000000);
    title->now_ns = slot_ns(title) - 1;
    memset(title->joined, 0xff, sizeof title->joined);
    title->media = malloc(media_bytes);
    title->spooled = calloc(1, media_bytes + (size_t)plan->segment_count * SEGMENT_SLACK_BYTES);
    require(title->media && title->spooled);
    require(pread(package->media, title->media, media_bytes, 0) == (ssize_t)media_bytes);

    bc_link link = {.group = plan->group, .port = plan->port};
    memcpy(link.digest, plan->digest, sizeof link.digest);
    bc_settings settings = {
        .origin = has_origin ? "http://origin/" : NULL, .key = key, .key_bytes = sizeof *key};
    bc_spool spool = {sizeof spool, title, spool_write, spool_read, spool_release};
    assert_ok(bc_title_core_create(&(bc_plan_source){.link = &link}, &settings, &spool,
                                   &title->core, NULL));
    title->core->delegates_decoding = true;
    assert_ok(bc_viewing_create(title->core, &settings, true, &title->info, NULL));
    for (int i = 0; !title->core->plan; i++) {
        require(i < 1000);
        shared_run(title, 0.1);
    }
    return title;
}

void shared_close(shared_title *title)
{
    for (size_t i = 0; i < MOST_VIEWERS; i++)
        shared_remove(title, &title->viewers[i]);
    shared_run(title, 0.1);
    require(title->groups == 0 && !title->core->origin.requests && !title->job);
    assert_int_equal(bc_segment_store_statistics(title->core->store)->spool_bytes, 0);
    assert_ok(bc_viewing_error(title->info, NULL));
    bc_viewing_destroy(title->info);
    bc_title_core_destroy(title->core);
    free(title->media);
    free(title->spooled);
    free(title);
}

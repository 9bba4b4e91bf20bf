/*
 * A choice among the listed paths that start with one portion (section III-C of the paper).
 *
 * The lanes follow the likeliest of them, and leeway.h says how long each other one stays open.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/core/claims.h"
#include "receiver/core/leeway.h"
#include "receiver/core/route.h"
#include "support/array.h"

typedef struct deferral {
    bc_route route;
    const bc_plan *plan;
    bc_candidate *all;
    uint32_t all_count;
    bc_candidate **alive; /* whose paths start with the playlist */
    uint32_t alive_count;
    bc_candidate *lead;
    bc_claims guesses;
    uint32_t *prong_of; /* scratch: for each portion, and last for the end */
} deferral;

/* The portion at `step` of a path, or BC_NONE past its end. */
static uint32_t portion_at(const bc_candidate *candidate, uint64_t step)
{
    return step < candidate->client->path_length ? candidate->client->path[step] : BC_NONE;
}

static uint32_t next_portion(const deferral *self, const bc_candidate *candidate)
{
    return portion_at(candidate, self->route.playlist->steps.end);
}

/* Lists what the candidates play at `step`, and leaves each portion's place in `prong_of`. */
static uint32_t list_prongs(deferral *self, bc_candidate *const *candidates, uint32_t count,
                            uint64_t step, bc_prong *prongs)
{
    uint32_t listed = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t portion = portion_at(candidates[i], step);
        uint32_t *place = &self->prong_of[BC_MIN(portion, self->plan->portion_count)];
        if (*place >= listed || prongs[*place].portion != portion) {
            *place = listed++;
            prongs[*place] = (bc_prong){portion, 0, true, -INFINITY};
        }
        prongs[*place].weight += candidates[i]->client->weight;
    }
    return listed;
}

/* Takes the heaviest option at every fork, by moving its candidates to the front. */
static bc_status find_lead(deferral *self)
{
    bc_fork fork = {.prongs = bc_array_new(self->alive_count, sizeof(bc_prong))};
    bc_candidate **rest = bc_array_copy(self->alive, self->alive_count, sizeof(bc_candidate *));
    bool has_memory = fork.prongs && rest;
    uint32_t count = self->alive_count;
    for (uint64_t step = self->route.playlist->steps.end; has_memory && count > 1; step++) {
        fork.count = list_prongs(self, rest, count, step, fork.prongs);
        uint32_t portion = fork.prongs[bc_fork_heaviest(&fork)].portion, kept = 0;
        for (uint32_t i = 0; i < count; i++)
            if (portion_at(rest[i], step) == portion)
                rest[kept++] = rest[i];
        count = portion == BC_NONE ? 1 : kept;
    }
    if (has_memory)
        self->lead = rest[0];
    free(fork.prongs);
    free(rest);
    return has_memory ? BC_OK : BC_ERR_MEMORY;
}

/* Keeps the candidates that go on to `portion` or, unless `is_wanted`, those that do not. */
static bc_status sift(deferral *self, uint32_t portion, bool is_wanted)
{
    const bc_viewing *viewing = self->route.playlist->downloads->viewing;
    uint32_t kept = 0;
    bool has_lead = false;
    for (uint32_t i = 0; i < self->alive_count; i++) {
        bc_candidate *candidate = self->alive[i];
        if ((next_portion(self, candidate) == portion) == is_wanted &&
            candidate->closes_s >= viewing->position_s) {
            self->alive[kept++] = candidate;
            has_lead |= candidate == self->lead;
        }
    }
    self->alive_count = kept;
    if (has_lead)
        return BC_OK;
    bc_claims_release_incomplete(&self->guesses, self->route.playlist->downloads);
    return find_lead(self);
}

static bc_status extend_playlist(deferral *self)
{
    for (;;) {
        uint32_t portion = next_portion(self, self->lead);
        for (uint32_t i = 0; i < self->alive_count; i++)
            if (next_portion(self, self->alive[i]) != portion)
                return BC_OK;
        self->route.playlist->is_final = portion == BC_NONE;
        if (portion == BC_NONE)
            return BC_OK;
        BC_TRY(bc_playlist_append(self->route.playlist, portion));
    }
}

/* The lead's downloads that the playlist needs. Its download_list counts every segment played. */
static uint32_t count_common(const deferral *self)
{
    uint32_t played = 0, common = 0;
    for (uint64_t step = 0; step < self->route.playlist->steps.end; step++)
        played += self->plan->portions[portion_at(self->lead, step)].segment_count;
    const bc_download_list *download_list = &self->lead->download_list;
    while (common < download_list->count && download_list->entries[common].position < played)
        common++;
    return common;
}

/* Claims the lead's own segments, and the common ones that some candidate plays again. */
static bc_status renew_guesses(deferral *self, uint32_t common)
{
    bc_downloads *downloads = self->route.playlist->downloads;
    size_t earlier = self->guesses.count;
    const bc_download_list *lead = &self->lead->download_list;
    for (uint32_t stop = 0; stop < lead->count; stop++) {
        bool is_needed = stop >= common;
        for (uint32_t i = 0; i < self->alive_count && !is_needed; i++)
            is_needed = self->alive[i]->download_list.entries[stop].last_used_s >
                        self->route.playlist->end_s + 1e-9;
        if (is_needed)
            BC_TRY(bc_claims_add(&self->guesses, downloads, lead->entries[stop].segment));
    }
    bc_claims_release_oldest(&self->guesses, downloads, earlier);
    return BC_OK;
}

/* Schedules the lead, and finds how long the others can wait. */
static bc_status follow_lead(deferral *self)
{
    bc_downloads *downloads = self->route.playlist->downloads;
    uint32_t common = count_common(self);
    BC_TRY(renew_guesses(self, common));
    bc_downloads_unqueue(downloads);
    bc_rivalry rivalry = {downloads, self->alive, self->alive_count, self->lead, common};
    BC_TRY(bc_leeway_arrange(&rivalry));

    /* Until the first join, each candidate's own schedule is as good as any. */
    for (uint32_t i = 0; !downloads->viewing->has_started && i < self->alive_count; i++)
        self->alive[i]->closes_s = fmax(self->alive[i]->closes_s, downloads->viewing->position_s);
    const bc_download_list *lead = &self->lead->download_list;
    for (uint32_t stop = 0; stop < lead->count; stop++)
        if (downloads->holdings[lead->entries[stop].segment])
            bc_downloads_queue(downloads, lead->entries[stop].segment, self->lead->lane_of[stop]);
    return BC_OK;
}

/* An option is open while any path behind it is. The default closes with the last other option. */
static void time_prongs(deferral *self)
{
    bc_fork *fork = &self->route.fork;
    const bc_playlist *playlist = self->route.playlist;
    double position_s = playlist->downloads->viewing->position_s, last_s = position_s;
    for (uint32_t i = 0; i < fork->count; i++) {
        self->prong_of[BC_MIN(fork->prongs[i].portion, self->plan->portion_count)] = i;
        if (fork->prongs[i].is_open)
            fork->prongs[i].closes_s = -INFINITY;
    }
    for (uint32_t i = 0; i < self->alive_count; i++) {
        const bc_candidate *candidate = self->alive[i];
        uint32_t place =
            self->prong_of[BC_MIN(next_portion(self, candidate), self->plan->portion_count)];
        bc_prong *prong = &fork->prongs[place];
        prong->closes_s = fmax(prong->closes_s, fmin(candidate->closes_s, playlist->end_s));
        if (candidate == self->lead)
            fork->default_prong = place;
    }
    for (uint32_t i = 0; i < fork->count; i++) {
        bc_prong *prong = &fork->prongs[i];
        if (prong->is_open && prong->closes_s < position_s)
            *prong = (bc_prong){prong->portion, prong->weight, false, position_s};
        if (prong->is_open && i != fork->default_prong)
            last_s = fmax(last_s, prong->closes_s);
    }
    fork->prongs[fork->default_prong].closes_s = last_s;
}

static bc_status pose_fork(deferral *self)
{
    BC_TRY(extend_playlist(self));
    BC_TRY(follow_lead(self));
    const bc_playlist *playlist = self->route.playlist;
    bc_fork *fork = &self->route.fork;
    fork->count = 0;
    if (playlist->is_final)
        return BC_OK;
    fork->count =
        list_prongs(self, self->alive, self->alive_count, playlist->steps.end, fork->prongs);
    fork->after = portion_at(self->lead, playlist->steps.end - 1);
    fork->opens_s = -INFINITY;
    time_prongs(self);
    return BC_OK;
}

static bc_status explain(const bc_route *route, bc_status status)
{
    return status == BC_OK ? BC_OK : bc_fail_memory(&route->playlist->downloads->viewing->error);
}

static bc_status begin(bc_route *route)
{
    deferral *self = (deferral *)route;
    bc_status status = find_lead(self);
    return explain(route, status == BC_OK ? pose_fork(self) : status);
}

static bc_status take(bc_route *route, uint32_t prong)
{
    deferral *self = (deferral *)route;
    bc_status status = sift(self, route->fork.prongs[prong].portion, true);
    return explain(route, status == BC_OK ? pose_fork(self) : status);
}

/* Only a change of lead changes the schedule, so the other options keep their times. */
static bc_status narrow(bc_route *route, uint32_t prong)
{
    deferral *self = (deferral *)route;
    BC_TRY(explain(route, sift(self, route->fork.prongs[prong].portion, false)));
    if (prong == route->fork.default_prong)
        BC_TRY(explain(route, follow_lead(self)));
    time_prongs(self);
    return BC_OK;
}

static void destroy(bc_route *route)
{
    deferral *self = (deferral *)route;
    for (uint32_t i = 0; i < self->all_count; i++) {
        bc_download_list_clear(&self->all[i].download_list);
        free(self->all[i].lane_of);
    }
    free(self->all);
    free(self->alive);
    free(self->guesses.segments);
    free(self->prong_of);
    free(route->fork.prongs);
    free(self);
}

static const bc_route_kind kind = {begin, take, narrow, destroy};

static bc_status add_candidate(deferral *self, const bc_client *client, bool is_listed)
{
    bc_candidate *candidate = &self->all[self->all_count++];
    self->alive[self->alive_count++] = candidate;
    *candidate = (bc_candidate){.client = client, .closes_s = INFINITY};
    bc_download_list *download_list = &candidate->download_list;
    BC_TRY(bc_download_list_init(download_list, self->plan, client->path, client->path_length));
    candidate->lane_of = bc_array_copy(client->lane_of, download_list->count, sizeof(uint32_t));
    if (!candidate->lane_of)
        return BC_ERR_MEMORY;

    bc_workload workload = {download_list->jobs, download_list->count, self->route.lane_count,
                            NULL};
    double delay_s = client->delay_s;
    if (!is_listed)
        BC_TRY(bc_lanes_schedule(&workload, candidate->lane_of, &delay_s));
    delay_s = fmax(delay_s, bc_lanes_delay(&workload, candidate->lane_of, NULL));
    self->route.forecast.promised_delay_s = fmax(self->route.forecast.promised_delay_s, delay_s);
    return BC_OK;
}

/* Choices rearrange the lanes, so all that is sure is that the spool holds one path at most. */
static uint64_t whole_bytes(const deferral *self, const bc_download_list *download_list)
{
    uint64_t size_bytes = 0;
    for (uint32_t i = 0; i < download_list->count; i++)
        size_bytes +=
            bc_code_cycle_bytes(&self->plan->segments[download_list->entries[i].segment].code,
                                self->plan->timing.symbol_bytes);
    return size_bytes;
}

/* The paths listed for the viewer's capacity or, if there are none, for any. */
static bc_status add_candidates(deferral *self, const bc_viewer *viewer)
{
    for (int pass = 0; pass < 2 && self->all_count == 0; pass++) {
        for (uint32_t i = 0; i < self->plan->client_count; i++) {
            const bc_client *client = &self->plan->clients[i];
            bool is_listed = BC_MIN(client->capacity, BC_MAX_CAPACITY) == viewer->capacity;
            if (client->path_length > 0 && client->path[0] == viewer->path[0] &&
                (is_listed || pass == 1))
                BC_TRY(add_candidate(self, client, is_listed));
        }
    }
    bc_forecast *all = &self->route.forecast, one;
    for (uint32_t i = 0; i < self->all_count; i++) {
        BC_TRY(bc_download_list_forecast(&self->all[i].download_list, self->plan,
                                         self->all[i].lane_of, all->promised_delay_s, &one));
        all->ideal_delay_s = fmax(all->ideal_delay_s, one.ideal_delay_s);
        all->buffer_bytes =
            BC_MAX(all->buffer_bytes, whole_bytes(self, &self->all[i].download_list));
    }
    return BC_OK;
}

bc_status bc_route_deferred(const bc_plan *plan, const bc_viewer *viewer, bc_route **route,
                            bc_error *error)
{
    deferral *self = malloc(sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    *self = (deferral){
        .route = {.kind = &kind, .lane_count = viewer->capacity, .duration_s = NAN},
        .plan = plan,
        .all = bc_array_new(plan->client_count, sizeof(bc_candidate)),
        .alive = bc_array_new(plan->client_count, sizeof(bc_candidate *)),
        .prong_of = bc_array_new((size_t)plan->portion_count + 1, sizeof(uint32_t)),
    };
    self->route.fork.prongs = bc_array_new(plan->client_count, sizeof(bc_prong));
    *route = &self->route;
    if (!self->all || !self->alive || !self->prong_of || !self->route.fork.prongs ||
        add_candidates(self, viewer) != BC_OK)
        return bc_fail_memory(error);
    if (self->all_count == 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "no listed path starts with \"%s\", so there is nothing to choose from",
                       plan->portions[viewer->path[0]].name);
    return BC_OK;
}

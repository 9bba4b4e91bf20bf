#include "tests/solve/enumerate.h"

#include <math.h>
#include <string.h>

#include "libplanner/solve/clp/lp.h"
#include "tests/harness/check.h"

#define MOST_SEGMENTS 16

typedef struct download {
    uint32_t client;
    uint32_t segment;
    uint32_t index;  /* within its portion */
    double offset_s; /* of its portion */
    uint32_t lane;
} download;

typedef struct enumeration {
    const fixture *f;
    bool in_turn;
    bc_lp *lp;
    uint32_t first_segment[FIXTURE_PORTIONS + 1];
    download downloads[FIXTURE_CLIENTS * MOST_SEGMENTS];
    uint32_t download_count;
    double best_s;
} enumeration;

/* The first client with whom this one shares its delay. */
static uint32_t leader_of(const fixture *f, uint32_t client)
{
    for (uint32_t other = 0; f->choice == BC_CHOICE_DEFERRED && other < client; other++)
        if (f->clients[other].path[0] == f->clients[client].path[0] &&
            f->clients[other].capacity == f->clients[client].capacity)
            return other;
    return client;
}

/* Constraints (4) to (6). */
static void add_deadline(const enumeration *e, const download *d, uint32_t first_delay)
{
    bc_lp_term terms[2 * MOST_SEGMENTS + 1] = {{first_delay + leader_of(e->f, d->client), -1}};
    uint32_t count = 1;
    for (const download *earlier = e->downloads; earlier <= d; earlier++)
        if (earlier->client == d->client && earlier->lane == d->lane)
            terms[count++] = (bc_lp_term){earlier->segment, 1 / e->f->channel_rate};
    for (uint32_t back = 1; back <= d->index; back++)
        terms[count++] = (bc_lp_term){d->segment - back, -1};
    bc_lp_add_row(e->lp, terms, count, d->offset_s);
}

static void solve(enumeration *e)
{
    const fixture *f = e->f;
    uint32_t portions = fixture_portion_count(f), segments = e->first_segment[portions];
    double weights[FIXTURE_CLIENTS] = {0}, total = 0;
    for (uint32_t client = 0; client < fixture_client_count(f); client++) {
        weights[leader_of(f, client)] += f->clients[client].weight;
        total += f->clients[client].weight;
    }
    bc_lp_clear(e->lp);
    for (uint32_t column = 0; column < segments + fixture_client_count(f); column++)
        bc_lp_add_column(
            e->lp, (bc_lp_column){0, 1e7, column < segments ? 0 : weights[column - segments], 1});
    for (uint32_t portion = 0; portion < portions; portion++) {
        /* Constraint (7). A surplus at the end would only add to the work. */
        bc_lp_term terms[MOST_SEGMENTS];
        uint32_t count = 0;
        for (uint32_t i = e->first_segment[portion]; i < e->first_segment[portion + 1]; i++)
            terms[count++] = (bc_lp_term){i, -1};
        bc_lp_add_row(e->lp, terms, count, -f->durations_s[portion]);
    }
    for (uint32_t i = 0; i < e->download_count; i++)
        add_deadline(e, &e->downloads[i], segments);
    assert_ok(bc_lp_solve(e->lp, 1000));
    e->best_s = fmin(e->best_s, bc_lp_objective(e->lp) / total);
}

/* `turn` of the client's downloads come before this one, on `used` lanes. */
static void choose_lanes(enumeration *e, uint32_t index, uint32_t turn, uint32_t used)
{
    if (index == e->download_count) {
        solve(e);
        return;
    }
    download *d = &e->downloads[index];
    if (index > 0 && d[-1].client != d->client)
        turn = used = 0;
    uint32_t capacity = e->f->clients[d->client].capacity;
    for (d->lane = 0; d->lane <= used && d->lane < capacity; d->lane++)
        if (!e->in_turn || d->lane == turn % capacity)
            choose_lanes(e, index + 1, turn + 1, used + (d->lane == used));
}

static void list_downloads(enumeration *e)
{
    e->download_count = 0;
    for (uint32_t client = 0; client < fixture_client_count(e->f); client++) {
        const char *path = e->f->clients[client].path;
        double offset_s = 0;
        for (const char *step = path; *step; step++) {
            const uint32_t *first = &e->first_segment[*step - 'a'];
            for (uint32_t i = first[0]; strchr(path, *step) == step && i < first[1]; i++)
                e->downloads[e->download_count++] = (download){client, i, i - *first, offset_s, 0};
            offset_s += e->f->durations_s[*step - 'a'];
        }
    }
}

static void allocate(enumeration *e, uint32_t portion)
{
    if (portion == fixture_portion_count(e->f)) {
        list_downloads(e);
        /* An empty segment is allowed, but it would take a turn. */
        if (e->in_turn || e->first_segment[portion] == e->f->channels)
            choose_lanes(e, 0, 0, 0);
        return;
    }
    for (uint32_t end = e->first_segment[portion] + 1; end <= e->f->channels; end++) {
        e->first_segment[portion + 1] = end;
        allocate(e, portion + 1);
    }
}

double enumerate_optimum_s(const fixture *f, bool in_turn)
{
    enumeration e = {.f = f, .in_turn = in_turn, .lp = bc_lp_create(), .best_s = INFINITY};
    require(e.lp && f->channels <= MOST_SEGMENTS);
    allocate(&e, 0);
    bc_lp_destroy(e.lp);
    return e.best_s;
}

double enumerate_allocation_s(const fixture *f, const uint32_t *counts)
{
    enumeration e = {.f = f, .lp = bc_lp_create(), .best_s = INFINITY};
    uint32_t portions = fixture_portion_count(f);
    for (uint32_t portion = 0; portion < portions; portion++)
        e.first_segment[portion + 1] = e.first_segment[portion] + counts[portion];
    require(e.lp && e.first_segment[portions] <= MOST_SEGMENTS);
    list_downloads(&e);
    choose_lanes(&e, 0, 0, 0);
    bc_lp_destroy(e.lp);
    return e.best_s;
}

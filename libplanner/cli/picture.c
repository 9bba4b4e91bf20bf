/* A plan in the manner of Fig. 2 of the paper: the server's channels, then clients' lanes. */
#include <math.h>

#include "libplanner/cli/describe.h"
#include "libplanner/cli/svg.h"
#include "libplanner/cli/timeline.h"
#include "support/array.h"
#include "support/file.h"
#include "support/units.h"

#define WIDTH        1000.0
#define MARGIN       20.0
#define LEFT         130.0 /* where time starts */
#define SPAN         (WIDTH - LEFT - 2 * MARGIN)
#define ROW          20.0
#define CHART_HEIGHT 120.0
#define LANES_HEIGHT 340.0  /* at most */
#define LINEAR_RANGE 80.0   /* the most startup delays that a linear axis can show */
#define LOG_RANGE    2000.0 /* past this, the first instants would crowd out the rest */

#define INK      "#1a1a1a"
#define GRID     "#d9d9d9"
#define DEADLINE "#b3261e"

enum {
    MOST_CLIENTS = 4,
    MOST_CHANNEL_ROWS = 20,
};

typedef struct picture {
    FILE *out;
    const bc_plan *plan;
    bc_timeline timelines[MOST_CLIENTS];
    uint32_t timeline_count;
    double end_s;
    double knee_s; /* time is logarithmic beyond this; 0 for a linear axis */
    double y;      /* of the next thing to be drawn */
} picture;

typedef struct tip {
    char text[BC_MAX_NAME_BYTES + 128];
} tip;

static const char *colour_of(uint32_t portion)
{
    static const char *const colours[] = {"#8ec1e8", "#f5b971", "#8fd3b0", "#e8a5c8", "#f0e07a",
                                          "#b7aae6", "#e9a08b", "#9fdbe0", "#c3d88a"};
    return colours[portion % BC_COUNT(colours)];
}

static tip tip_of(const bc_plan *plan, uint32_t channel)
{
    const bc_segment *segment = &plan->segments[channel];
    tip result;
    snprintf(result.text, sizeof result.text, "channel %u: %s of %s, from %s, at a rate of %s",
             channel, bc_format_time(segment->duration_s).text,
             plan->portions[segment->portion].name, bc_format_time(segment->start_s).text,
             bc_format_number(bc_plan_timing(plan, channel)->channel_rate, 3).text);
    return result;
}

static double x_of(const picture *page, double time_s)
{
    double share = page->knee_s > 0
                       ? log1p(time_s / page->knee_s) / log1p(page->end_s / page->knee_s)
                       : time_s / page->end_s;
    return LEFT + SPAN * fmin(1, fmax(0, share));
}

/* It leaves a gap to its neighbours, where there is room for one. */
static bc_svg_rect box_of(const picture *page, double from_s, double to_s, double y, double height)
{
    double x = x_of(page, from_s), width = x_of(page, to_s) - x;
    return (bc_svg_rect){x, y, width - fmin(1, width / 4), height - fmin(2, height / 4)};
}

static bc_svg_rect take_line(picture *page, double height)
{
    page->y += height;
    return (bc_svg_rect){MARGIN, page->y - height, WIDTH - 2 * MARGIN, height};
}

static bc_svg_rect label_box(double y, double height)
{
    return (bc_svg_rect){MARGIN, y - 1, LEFT - MARGIN - 8, height};
}

/* The first round number of seconds, minutes or hours from `least_s` on. */
static double round_time_s(double least_s)
{
    static const double usual_s[] = {1,   2,   5,    10,   30,   60,   120,
                                     300, 600, 1200, 1800, 3600, 7200, 18000};
    for (size_t i = 0; least_s > 0.5 && i < BC_COUNT(usual_s); i++)
        if (usual_s[i] >= least_s)
            return usual_s[i];
    double unit_s = least_s > 1 ? 3600 : 1;
    double decade_s = unit_s * pow(10, floor(log10(least_s / unit_s)));
    double multiple = least_s / decade_s;
    return decade_s * (multiple <= 1 ? 1 : multiple <= 2 ? 2 : multiple <= 5 ? 5 : 10);
}

static void draw_tick(const picture *page, double time_s)
{
    double x = x_of(page, time_s);
    const bc_svg_rect box = {x - 36, page->y + 4, 72, 14};
    bc_svg_line(page->out, (bc_svg_rect){x, page->y, 0, 4}, INK, false);
    if (time_s >= 3600 && fmod(time_s, 3600) == 0)
        bc_svg_text(page->out, box, BC_TEXT_TICK, "%g h", time_s / 3600);
    else if (time_s >= 60 && fmod(time_s, 60) == 0)
        bc_svg_text(page->out, box, BC_TEXT_TICK, "%g min", time_s / 60);
    else if (time_s >= 1 || time_s == 0)
        bc_svg_text(page->out, box, BC_TEXT_TICK, "%g s", time_s);
    else
        bc_svg_text(page->out, box, BC_TEXT_TICK, "%g ms", time_s * 1e3);
}

static void draw_axis(picture *page)
{
    const double spacing = 64;
    bc_svg_line(page->out, (bc_svg_rect){LEFT, page->y, SPAN, 0}, INK, false);
    double step_s = round_time_s(page->end_s * spacing / SPAN), time_s = 0;
    while (time_s <= page->end_s) {
        draw_tick(page, time_s);
        if (page->knee_s > 0) {
            double growth = pow(1 + page->end_s / page->knee_s, spacing / SPAN);
            time_s = round_time_s((time_s + page->knee_s) * growth - page->knee_s);
        } else {
            time_s += step_s;
        }
    }
    page->y += 1.6 * ROW;
}

/* A channel's repeats, for as long as they can be told apart. */
static void draw_channel(picture *page, uint32_t channel)
{
    const bc_plan *plan = page->plan;
    const bc_segment *segment = &plan->segments[channel];
    const char *colour = colour_of(segment->portion);
    double cycle_s = plan->timing.network.ideal
                         ? segment->cost.ideal_s
                         : (double)bc_code_cycle_slots(&segment->code) *
                               bc_timing_slot_s(bc_plan_timing(plan, channel));
    bc_svg_text(page->out, label_box(page->y, ROW), BC_TEXT_ROW, "%s",
                plan->portions[segment->portion].name);
    for (uint32_t i = 0; i * cycle_s < page->end_s; i++) {
        bc_svg_rect box = box_of(page, i * cycle_s, (i + 1) * cycle_s, page->y, ROW);
        bool is_last = box.width < 3;
        if (is_last)
            box = box_of(page, i * cycle_s, page->end_s, page->y, ROW);
        bc_svg_box(page->out, box, colour, i ? 0.5 : 1, i ? NULL : tip_of(plan, channel).text);
        if (i == 0)
            bc_svg_text(page->out, box, BC_TEXT_INSIDE, "%u", channel);
        if (is_last)
            break;
    }
    page->y += ROW;
}

static double length_of(const bc_plan *plan, uint32_t channel)
{
    return fmax(plan->segments[channel].duration_s, 1e-12);
}

static double rate_of(const bc_plan *plan, uint32_t channel)
{
    return bc_plan_timing(plan, channel)->channel_rate;
}

/* A column for each channel, on a log scale. */
static void draw_chart(picture *page, double (*value_of)(const bc_plan *, uint32_t),
                       const char *unit)
{
    const bc_plan *plan = page->plan;
    double least = INFINITY, most = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        least = fmin(least, value_of(plan, i));
        most = fmax(most, value_of(plan, i));
    }
    int low = (int)floor(log10(least) - 0.2), high = (int)ceil(log10(most));
    double decade = CHART_HEIGHT / (high - low), base = page->y + 6 + CHART_HEIGHT;
    for (int power = low; power <= high; power += 1 + (high - low) / 8) {
        double y = base - (power - low) * decade;
        bc_svg_line(page->out, (bc_svg_rect){LEFT, y, SPAN, 0}, GRID, false);
        bc_svg_text(page->out, label_box(y - 6, 14), BC_TEXT_ROW, "%g %s", pow(10, power), unit);
    }
    double column = SPAN / plan->segment_count;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        double height = (log10(value_of(plan, i)) - low) * decade;
        const bc_svg_rect box = {LEFT + i * column, base - height, column - (column > 3), height};
        bc_svg_box(page->out, box, colour_of(plan->segments[i].portion), 1, tip_of(plan, i).text);
        if (column >= 16)
            bc_svg_text(page->out, (bc_svg_rect){box.x, base - 16, box.width, 16}, BC_TEXT_INSIDE,
                        "%u", i);
    }
    for (const bc_portion *portion = plan->portions; portion < plan->portions + plan->portion_count;
         portion++) {
        const bc_svg_rect box = {LEFT + portion->first_segment * column, base,
                                 portion->segment_count * column, ROW};
        bc_svg_text(page->out, box, BC_TEXT_INSIDE, "%s", portion->name);
    }
    page->y = base + 1.6 * ROW;
}

static void draw_server(picture *page)
{
    bool in_rows = page->plan->segment_count <= MOST_CHANNEL_ROWS;
    bc_svg_text(page->out, take_line(page, 1.2 * ROW), BC_TEXT_HEADING, "Server: %s",
                in_rows ? "each channel repeats one segment"
                        : "the length of each channel's segment");
    if (in_rows) {
        for (uint32_t i = 0; i < page->plan->segment_count; i++)
            draw_channel(page, i);
        draw_axis(page);
    } else {
        draw_chart(page, length_of, "s");
    }
    if (bc_plan_looks_ahead(page->plan)) {
        bc_svg_text(page->out, take_line(page, 1.2 * ROW), BC_TEXT_HEADING,
                    "Server: each channel's rate, against the playback rate");
        draw_chart(page, rate_of, "\xC3\x97");
    }
}

static void draw_segment(const picture *page, uint32_t channel, bc_svg_rect box, double opacity)
{
    bc_svg_box(page->out, box, colour_of(page->plan->segments[channel].portion), opacity,
               tip_of(page->plan, channel).text);
}

static void draw_playback(picture *page, const bc_timeline *timeline)
{
    const bc_plan *plan = page->plan;
    double time_s = timeline->client->delay_s;
    bc_svg_rect box = box_of(page, 0, time_s, page->y, ROW);
    bc_svg_text(page->out, label_box(page->y, ROW), BC_TEXT_ROW, "playback");
    bc_svg_box(page->out, box, GRID, 1, "startup delay");
    bc_svg_text(page->out, box, BC_TEXT_INSIDE, "wait");
    for (uint32_t step = 0; step < timeline->path_length; step++) {
        const bc_portion *portion = &plan->portions[timeline->path[step]];
        box = box_of(page, time_s, time_s + portion->duration_s, page->y, ROW);
        bool in_detail = box.width >= portion->segment_count / 4.0;
        if (!in_detail)
            bc_svg_box(page->out, box, colour_of(timeline->path[step]), 1, portion->name);
        for (uint32_t i = 0; in_detail && i < portion->segment_count; i++) {
            const bc_segment *segment = &plan->segments[portion->first_segment + i];
            double from_s = time_s + segment->start_s;
            bc_svg_rect part = box_of(page, from_s, from_s + segment->duration_s, page->y, ROW);
            draw_segment(page, portion->first_segment + i, part, 1);
            bc_svg_text(page->out, part, BC_TEXT_INSIDE, "%u", portion->first_segment + i);
        }
        box.y += ROW - 2;
        bc_svg_text(page->out, box, BC_TEXT_INSIDE, "%s", portion->name);
        time_s += portion->duration_s;
    }
    page->y += 1.9 * ROW;
}

static void draw_client(picture *page, const bc_timeline *timeline)
{
    const bc_client *client = timeline->client;
    bc_svg_text(page->out, take_line(page, 1.2 * ROW), BC_TEXT_HEADING,
                "Client %s: capacity %u, waits %s%s", client->name, client->capacity,
                bc_format_time(client->delay_s).text,
                client->path_length ? "" : " (the start of one walk, choosing at the last moment)");
    double top = page->y, row = fmin(ROW, LANES_HEIGHT / timeline->lane_count);
    double playback = top + row * timeline->lane_count + 10;
    for (uint32_t lane = 0; lane < timeline->lane_count; lane++)
        bc_svg_text(page->out, label_box(top + lane * row, row), BC_TEXT_ROW, "%s %u",
                    bc_plan_looks_ahead(page->plan) ? "group" : "lane", lane);
    const bc_span *end = timeline->spans + timeline->span_count;
    for (const bc_span *span = timeline->spans; span < end; span++)
        draw_segment(page, span->segment,
                     box_of(page, span->from_s, span->to_s, top + span->lane * row, row),
                     isnan(span->deadline_s) ? 0.35 : 1);

    /* Deadlines that would run into each other are thinned out. */
    double marked_x = -INFINITY;
    for (const bc_span *span = timeline->spans; span < end; span++) {
        double x = x_of(page, span->deadline_s), y = top + span->lane * row;
        if (isnan(span->deadline_s) || fabs(x - marked_x) < 6)
            continue;
        bc_svg_line(page->out, (bc_svg_rect){x, y, 0, playback - y}, DEADLINE, true);
        bc_svg_marker(page->out, x, playback, DEADLINE);
        marked_x = x;
    }
    /* Numbers go on top, each on a patch that hides any line behind it. */
    for (const bc_span *span = timeline->spans; span < end; span++) {
        bc_svg_rect box = box_of(page, span->from_s, span->to_s, top + span->lane * row, row);
        const bc_svg_rect patch = {box.x + box.width / 2 - 10, box.y + 2, 20, box.height - 4};
        if (box.width > patch.width && patch.height > 0 && !isnan(span->deadline_s))
            bc_svg_box(page->out, patch, colour_of(page->plan->segments[span->segment].portion), 1,
                       tip_of(page->plan, span->segment).text);
        bc_svg_text(page->out, box, BC_TEXT_INSIDE, "%u", span->segment);
    }
    page->y = playback;
    draw_playback(page, timeline);
    draw_axis(page);
}

static void draw_page(picture *page)
{
    const bc_plan *plan = page->plan;
    page->y = MARGIN / 2;
    bc_svg_text(page->out, take_line(page, 1.5 * ROW), BC_TEXT_TITLE, "%s", plan->title);
    bc_svg_text(page->out, take_line(page, ROW), BC_TEXT_NOTE,
                "Weighted delay: %s. Channels: %u, at %s%s \xC3\x97 the playback rate. Clients "
                "drawn: %u of %u.",
                bc_format_time(bc_plan_weighted_delay_s(plan)).text, plan->segment_count,
                bc_plan_looks_ahead(plan) ? "up to " : "",
                bc_format_number(plan->timing.channel_rate, 4).text, page->timeline_count,
                plan->client_count);
    page->y += ROW / 2;
    draw_server(page);
    for (uint32_t i = 0; i < page->timeline_count; i++)
        draw_client(page, &page->timelines[i]);
    bc_svg_text(page->out, take_line(page, ROW), BC_TEXT_NOTE,
                "Numbers are channels, and colours are portions. A dashed line is a deadline.%s%s",
                plan->choice == BC_CHOICE_AT_BRANCH ? " Pale downloads are of options not taken."
                                                    : "",
                page->knee_s > 0 ? " Time is logarithmic." : "");
    page->y += MARGIN / 2;
}

/* The heaviest client that is not yet in the picture, or NULL. */
static const bc_client *next_client(const picture *page)
{
    const bc_client *best = NULL, *clients = page->plan->clients;
    for (const bc_client *client = clients; client < clients + page->plan->client_count; client++) {
        bool is_drawn = false;
        for (uint32_t i = 0; i < page->timeline_count; i++)
            is_drawn = is_drawn || page->timelines[i].client == client;
        if (!is_drawn && (!best || client->weight > best->weight))
            best = client;
    }
    return best;
}

static bc_status lay_out(picture *page, uint32_t wanted)
{
    double least_delay_s = INFINITY;
    while (page->timeline_count < (wanted == BC_NONE ? MOST_CLIENTS : 1)) {
        const bc_client *client =
            wanted == BC_NONE ? next_client(page) : &page->plan->clients[wanted];
        if (!client)
            break;
        bc_timeline *timeline = &page->timelines[page->timeline_count++];
        BC_TRY(bc_timeline_init(timeline, page->plan, client));
        page->end_s = fmax(page->end_s, timeline->end_s);
        least_delay_s = fmin(least_delay_s, client->delay_s);
    }
    page->end_s = fmax(page->end_s, BC_MIN_DURATION_S);
    if (page->end_s > LINEAR_RANGE * least_delay_s)
        page->knee_s = fmax(least_delay_s, page->end_s / LOG_RANGE);
    return BC_OK;
}

/* The height goes in the first tag, so the page is drawn once to measure it. */
static bc_status write_page(picture *page, const char *path, bc_error *error)
{
    page->out = fopencookie(NULL, "w", (cookie_io_functions_t){0});
    if (!page->out)
        return bc_fail_memory(error);
    draw_page(page);
    fclose(page->out);

    bc_draft draft;
    BC_TRY(bc_draft_open(&draft, path, error));
    page->out = draft.stream;
    bc_svg_begin(page->out, WIDTH, ceil(page->y), page->plan->title);
    draw_page(page);
    bc_svg_end(page->out);
    return bc_draft_commit(&draft, error);
}

bc_status bc_describe_svg(const bc_solution *solution, uint32_t client, const char *path,
                          bc_error *error)
{
    picture page = {.plan = solution->plan};
    bc_status status =
        lay_out(&page, client) == BC_OK ? write_page(&page, path, error) : bc_fail_memory(error);
    for (uint32_t i = 0; i < page.timeline_count; i++)
        bc_timeline_clear(&page.timelines[i]);
    return status;
}

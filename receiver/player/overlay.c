#include "receiver/player/overlay.h"

#include <math.h>
#include <stdlib.h>

#include "support/units.h"

#define WHITE  0xffffffffU
#define GREY   0xb8c0ccffU
#define DARK   0x10141cffU
#define PANEL  0x10141cd0U
#define FAINT  0xffffff38U
#define ACCENT 0xffc53dffU
#define GREEN  0x4cd08affU

#define MARGIN          24.0
#define ROW_HEIGHT      32.0
#define TIMELINE_HEIGHT 56.0
#define PROMPT_SIZE     40.0
#define PANEL_WIDTH     480.0
#define MAX_LANES       8 /* that have a row */

static void draw_bar(bc_canvas *canvas, bc_rect box, double share, uint32_t rgba)
{
    bc_canvas_fill(canvas, box, FAINT);
    box.width *= fmin(fmax(share, 0), 1);
    bc_canvas_fill(canvas, box, rgba);
}

static bc_formatted format_position(double position_s)
{
    bc_formatted clock;
    unsigned long whole_s = (unsigned long)fmax(position_s, 0);
    if (whole_s >= 3600)
        snprintf(clock.text, sizeof clock.text, "%lu:%02lu:%02lu", whole_s / 3600,
                 whole_s / 60 % 60, whole_s % 60);
    else
        snprintf(clock.text, sizeof clock.text, "%lu:%02lu", whole_s / 60, whole_s % 60);
    return clock;
}

static void draw_countdown(bc_canvas *canvas, const bc_overlay *overlay, const char *title)
{
    bc_canvas_write(canvas, (bc_rect){MARGIN, 190, canvas->width - 2 * MARGIN, 110},
                    (bc_canvas_style){52, WHITE, BC_ANCHOR_CENTRE}, "%s", title);
    bc_stats stats;
    bc_receiver_stats(overlay->receiver, &stats, sizeof stats);
    bc_rect line = {MARGIN, 330, canvas->width - 2 * MARGIN, 60};
    const bc_canvas_style small = {30, GREY, BC_ANCHOR_CENTRE};
    if (overlay->wait_s > 0) {
        bc_canvas_write(canvas, line, (bc_canvas_style){110, ACCENT, BC_ANCHOR_CENTRE}, "%.1f",
                        stats.wait_s);
        draw_bar(canvas, (bc_rect){canvas->width / 2 - 200, 430, 400, 6},
                 1 - stats.wait_s / overlay->wait_s, ACCENT);
        line.y = 450;
        bc_canvas_write(canvas, line, small, "The promised wait is %.1f s", overlay->wait_s);
        line.y = 490;
    }
    if (overlay->start_s > 0)
        bc_canvas_write(canvas, line, small, "Going to %s", format_position(overlay->start_s).text);
}

/* A walk has no length, so it gets no bar. */
static void draw_timeline(bc_canvas *canvas, double position_s, double duration_s)
{
    bc_rect row = {0, BC_CANVAS_HEIGHT - TIMELINE_HEIGHT, canvas->width, TIMELINE_HEIGHT};
    bc_canvas_fill(canvas, row, PANEL);
    row.x = MARGIN;
    row.width -= 2 * MARGIN;
    bc_canvas_write(canvas, row, (bc_canvas_style){28, WHITE, BC_ANCHOR_LEFT}, "%s",
                    format_position(position_s).text);
    if (isnan(duration_s))
        return;
    bc_canvas_write(canvas, row, (bc_canvas_style){28, GREY, BC_ANCHOR_RIGHT}, "%s",
                    format_position(duration_s).text);
    draw_bar(canvas, (bc_rect){row.x + 120, row.y + row.height / 2 - 3, row.width - 240, 6},
             position_s / duration_s, ACCENT);
}

static void draw_lane(bc_canvas *canvas, bc_rect row, size_t index, const bc_lane_state *lane)
{
    bc_canvas_style style = {24, lane->portion ? WHITE : GREY, BC_ANCHOR_LEFT};
    bc_rect bar = {row.x + row.width - 130, row.y + ROW_HEIGHT / 2 - 4, 130, 8};
    row.width -= bar.width;
    if (lane->portion)
        bc_canvas_write(canvas, row, style, "lane %zu   %s #%u", index, lane->portion, lane->index);
    else
        bc_canvas_write(canvas, row, style, "lane %zu   idle", index);
    draw_bar(canvas, bar, lane->portion ? lane->progress : 0, GREEN);
}

static void draw_lanes(bc_canvas *canvas, bc_receiver *receiver)
{
    bc_stats stats;
    bc_receiver_stats(receiver, &stats, sizeof stats);
    bc_lane_state lanes[MAX_LANES];
    size_t count = 0;
    while (count < MAX_LANES &&
           bc_receiver_lane(receiver, count, &lanes[count], sizeof *lanes) == BC_OK)
        count++;

    double height = ROW_HEIGHT * (double)(count + 3) + MARGIN;
    bc_canvas_fill(canvas, (bc_rect){MARGIN, MARGIN, PANEL_WIDTH, height}, PANEL);
    bc_rect row = {MARGIN + 16, MARGIN * 1.5, PANEL_WIDTH - 32, ROW_HEIGHT};
    bc_canvas_write(canvas, row, (bc_canvas_style){26, ACCENT, BC_ANCHOR_LEFT}, "%.1f s   %s",
                    fmax(stats.position_s, 0), stats.portion ? stats.portion : "");
    for (size_t i = 0; i < count; i++) {
        row.y += ROW_HEIGHT;
        draw_lane(canvas, row, i, &lanes[i]);
    }
    row.y += ROW_HEIGHT;
    bc_canvas_write(canvas, row, (bc_canvas_style){24, WHITE, BC_ANCHOR_LEFT},
                    "buffer   %.1f s ahead, %s held", stats.buffered_s,
                    bc_format_size(stats.spool_bytes).text);
    row.y += ROW_HEIGHT;
    bc_canvas_write(canvas, row, (bc_canvas_style){22, GREY, BC_ANCHOR_LEFT},
                    "groups %u   lost packets %llu   stalls %llu", stats.joined,
                    (unsigned long long)stats.lost_packets, (unsigned long long)stats.stalls);
}

static void draw_option(bc_canvas *canvas, const bc_menu *menu, size_t index)
{
    const bc_option *option = &menu->options[index];
    bool has_focus = index == menu->focus;
    bc_rect box = bc_menu_box(menu, index, canvas->width);
    bc_canvas_style style = {box.height * 0.52, option->open ? WHITE : FAINT, BC_ANCHOR_CENTRE};
    style.rgba = has_focus ? DARK : style.rgba;
    bc_canvas_fill(canvas, box, has_focus ? ACCENT : FAINT);

    /* The number has a column of its own, so that it stays put beside right-to-left text. */
    double indent = index < 9 ? box.height * 0.7 : box.height / 8;
    if (index < 9)
        bc_canvas_write(canvas, (bc_rect){box.x, box.y, indent + 8, box.height}, style, "%zu",
                        index + 1);
    bc_canvas_write(
        canvas,
        (bc_rect){box.x + indent, box.y + 2, box.width - indent - box.height / 8, box.height - 4},
        style, "%s", option->label);

    /* With deferred choice, an option may close before the choice does. */
    if (option->open && option->remaining_s < menu->remaining_s - 0.05)
        draw_bar(canvas, (bc_rect){box.x, box.y + box.height - 4, box.width, 4},
                 option->remaining_s / menu->span_s, style.rgba);
}

/* Returns the top of its panel. */
static double draw_menu(bc_canvas *canvas, const bc_menu *menu)
{
    bc_rect line = {MARGIN, 0, canvas->width - 2 * MARGIN, 0};
    double prompt_lines =
        menu->prompt ? ceil(bc_canvas_text_width(menu->prompt) * PROMPT_SIZE / line.width) : 0;
    double prompt_height = menu->prompt ? fmin(prompt_lines, 3) * PROMPT_SIZE + 12 : 0;
    double time_height = menu->waits && menu->prompt ? 0 : 48;
    double top = bc_menu_box(menu, 0, canvas->width).y - prompt_height - time_height - 28;
    bc_canvas_fill(canvas, (bc_rect){0, top, canvas->width, BC_CANVAS_HEIGHT - top}, PANEL);

    line.y = top + 16;
    line.height = prompt_height;
    if (menu->prompt)
        bc_canvas_write(canvas, line, (bc_canvas_style){PROMPT_SIZE, WHITE, BC_ANCHOR_CENTRE}, "%s",
                        menu->prompt);
    line.y += prompt_height;
    line.height = time_height;
    const bc_canvas_style small = {menu->prompt ? 26 : 30, menu->prompt ? GREY : WHITE,
                                   BC_ANCHOR_CENTRE};
    if (!menu->waits) {
        size_t fallback = 0;
        while (fallback + 1 < menu->count && !menu->options[fallback].is_default)
            fallback++;
        draw_bar(canvas, (bc_rect){0, top, canvas->width, 6}, menu->remaining_s / menu->span_s,
                 ACCENT);
        bc_canvas_write(canvas, line, small, "Choose within %.0f s, or \u201c%s\u201d it is",
                        ceil(menu->remaining_s), menu->options[fallback].label);
    } else if (!menu->prompt) {
        bc_canvas_write(canvas, line, small, "Choose what comes next");
    }
    for (size_t i = 0; i < menu->count; i++)
        draw_option(canvas, menu, i);
    return top;
}

static void draw_notice(bc_canvas *canvas, const char *text)
{
    const bc_canvas_style style = {28, WHITE, BC_ANCHOR_CENTRE};
    double length = bc_canvas_text_width(text) * style.size + 32;
    double width = fmin(length, canvas->width / 2);
    bc_rect box = {canvas->width - MARGIN - width, MARGIN, width,
                   fmin(ceil(length / width), 4) * style.size + 20};
    bc_canvas_fill(canvas, box, PANEL);
    bc_canvas_write(canvas, box, style, "%s", text);
}

static void draw_viewing(bc_canvas *canvas, const bc_overlay *overlay, const bc_promise *promise)
{
    if (!overlay->has_picture)
        draw_countdown(canvas, overlay, promise->title);
    if (overlay->shows_lanes)
        draw_lanes(canvas, overlay->receiver);

    double bottom = BC_CANVAS_HEIGHT - MARGIN;
    if (overlay->menu->count > 0) {
        bottom = draw_menu(canvas, overlay->menu);
    } else if (overlay->shows_timeline) {
        draw_timeline(canvas, overlay->position_s, promise->duration_s);
        bottom = BC_CANVAS_HEIGHT - TIMELINE_HEIGHT;
    }
    if (overlay->has_picture && *overlay->subtitles)
        bc_canvas_subtitle(canvas, bottom - 12, overlay->subtitles);
}

char *bc_overlay_draw(const bc_overlay *overlay, double width)
{
    char *events = NULL;
    size_t size_bytes = 0;
    bc_canvas canvas = {open_memstream(&events, &size_bytes), width};
    if (!canvas.events)
        return NULL;
    bc_promise promise;
    if (bc_receiver_promise(overlay->receiver, &promise, sizeof promise) == BC_OK)
        draw_viewing(&canvas, overlay, &promise);
    else
        bc_canvas_write(&canvas, (bc_rect){MARGIN, 330, width - 2 * MARGIN, 60},
                        (bc_canvas_style){30, GREY, BC_ANCHOR_CENTRE},
                        "Listening for the broadcast\u2026");
    if (overlay->notice)
        draw_notice(&canvas, overlay->notice);
    if (fclose(canvas.events) == 0)
        return events;
    free(events);
    return NULL;
}

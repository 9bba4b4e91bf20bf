#include "receiver/player/overlay.h"

#include <math.h>

#include "support/units.h"

#define WHITE  0xffffffffU
#define GREY   0xb8c0ccffU
#define DARK   0x10141cffU
#define PANEL  0x10141cd0U
#define FAINT  0xffffff38U
#define ACCENT 0xffc53dffU
#define GREEN  0x4cd08affU

#define MARGIN      24.0
#define ROW_HEIGHT  32.0
#define PANEL_WIDTH 480.0
#define MAX_LANES   8 /* that have a row */

static void draw_bar(bc_canvas *canvas, bc_rect box, double share, uint32_t rgba)
{
    bc_canvas_fill(canvas, box, FAINT);
    box.width *= fmin(fmax(share, 0), 1);
    bc_canvas_fill(canvas, box, rgba);
}

void bc_overlay_countdown(bc_canvas *canvas, bc_receiver *receiver)
{
    bc_rect line = {MARGIN, 220, canvas->width - 2 * MARGIN, 60};
    bc_canvas_style small = {30, GREY, BC_ANCHOR_CENTRE};
    bc_promise promise;
    if (bc_receiver_promise(receiver, &promise, sizeof promise) != BC_OK) {
        line.y = 330;
        bc_canvas_write(canvas, line, small, "Listening for the broadcast\u2026");
        return;
    }
    bc_stats stats;
    bc_receiver_stats(receiver, &stats, sizeof stats);
    double left_s = fmax(-stats.position_s, 0);

    bc_canvas_write(canvas, line, (bc_canvas_style){52, WHITE, BC_ANCHOR_CENTRE}, "%s",
                    promise.title);
    line.y = 330;
    bc_canvas_write(canvas, line, (bc_canvas_style){110, ACCENT, BC_ANCHOR_CENTRE}, "%.1f", left_s);
    draw_bar(canvas, (bc_rect){canvas->width / 2 - 200, 430, 400, 6},
             1 - left_s / promise.promised_delay_s, ACCENT);
    line.y = 450;
    bc_canvas_write(canvas, line, small, "The promised wait is %.1f s", promise.promised_delay_s);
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

void bc_overlay_lanes(bc_canvas *canvas, bc_receiver *receiver)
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

const char *bc_overlay_label(const char *portion)
{
    return portion ? portion : "End here";
}

static void draw_option(bc_canvas *canvas, const bc_menu *menu, size_t index)
{
    const bc_option *option = &menu->options[index];
    bool has_focus = index == menu->focus;
    bc_rect box = bc_menu_box(menu, index, canvas->width);
    bc_canvas_style style = {box.height * 0.52, option->open ? WHITE : FAINT, BC_ANCHOR_CENTRE};
    style.rgba = has_focus ? DARK : style.rgba;
    bc_canvas_fill(canvas, box, has_focus ? ACCENT : FAINT);

    const char *label = bc_overlay_label(option->portion);
    if (index < 9)
        bc_canvas_write(canvas, box, style, "%zu   %s", index + 1, label);
    else
        bc_canvas_write(canvas, box, style, "%s", label);

    /* With deferred choice, an option may close before the choice does. */
    if (option->open && option->remaining_s < menu->remaining_s - 0.05)
        draw_bar(canvas, (bc_rect){box.x, box.y + box.height - 4, box.width, 4},
                 option->remaining_s / menu->span_s, style.rgba);
}

void bc_overlay_menu(bc_canvas *canvas, const bc_menu *menu)
{
    if (menu->count == 0)
        return;
    const char *fallback = NULL;
    for (size_t i = 0; i < menu->count; i++)
        fallback = menu->options[i].is_default ? menu->options[i].portion : fallback;

    double top = bc_menu_box(menu, 0, canvas->width).y - 76;
    bc_canvas_fill(canvas, (bc_rect){0, top, canvas->width, BC_CANVAS_HEIGHT - top}, PANEL);
    draw_bar(canvas, (bc_rect){0, top, canvas->width, 6}, menu->remaining_s / menu->span_s, ACCENT);
    bc_canvas_write(canvas, (bc_rect){MARGIN, top + 16, canvas->width - 2 * MARGIN, 48},
                    (bc_canvas_style){30, WHITE, BC_ANCHOR_CENTRE},
                    "Choose within %.0f s, or \u201c%s\u201d it is", ceil(menu->remaining_s),
                    bc_overlay_label(fallback));
    for (size_t i = 0; i < menu->count; i++)
        draw_option(canvas, menu, i);
}

void bc_overlay_notice(bc_canvas *canvas, const char *text)
{
    bc_rect box = {canvas->width - MARGIN - 380, MARGIN, 380, 48};
    bc_canvas_fill(canvas, box, PANEL);
    bc_canvas_write(canvas, box, (bc_canvas_style){28, WHITE, BC_ANCHOR_CENTRE}, "%s", text);
}

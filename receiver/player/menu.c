#include "receiver/player/menu.h"

#include <math.h>
#include <string.h>

#include "support/stopwatch.h"

#define MARGIN        40.0
#define BUTTON_WIDTH  360.0 /* unless the labels need more */
#define BUTTON_HEIGHT 76.0
#define MAX_HEIGHT    400.0 /* of all rows together */
#define LABEL_SIZE    33.0
#define LABEL_PADDING 110.0 /* for the number, and the gaps */
#define MAX_STACKED   5.0   /* rows that long labels may take, in place of columns */

/* Between two menus: longer than a double press, or a press that is just too late. */
#define GAP_S 0.8

/* How far ahead of the picture mpv needs the stream. */
#define DECODER_LEAD_S 0.5

/* How much sooner than the receiver's deadline a choice must close, to leave mpv that lead. */
static double close_early_s(const bc_menu *menu, const bc_choice *choice)
{
    if (choice->waits || !menu->portion || strcmp(choice->after, menu->portion) != 0 ||
        choice->closes_at_s > menu->portion_end_s + 1e-6)
        return 0;
    return fmax(choice->closes_at_s - (menu->portion_end_s - DECODER_LEAD_S), 0);
}

void bc_menu_update(bc_menu *menu, bc_receiver *receiver, double notice_s)
{
    bc_choice choice;
    bool is_open = bc_receiver_choice(receiver, &choice, sizeof choice) == BC_OK;
    if (menu->count > 0 && (!is_open || choice.number != menu->number))
        bc_menu_close(menu);
    if (!is_open)
        return;

    double early_s = close_early_s(menu, &choice);
    choice.remaining_s -= early_s;

    size_t count = 0;
    size_t fallback = 0;
    double soonest_s = choice.remaining_s;
    for (; count < BC_MENU_ROOM; count++) {
        bc_option *option = &menu->options[count];
        if (bc_receiver_option(receiver, count, option, sizeof *option) != BC_OK)
            break;
        soonest_s = option->open ? fmin(soonest_s, option->remaining_s) : soonest_s;
        fallback = option->is_default ? count : fallback;
    }
    if (count > 0 && early_s > 0 && choice.remaining_s <= 0) {
        bc_receiver_choose(receiver, choice.number, menu->options[fallback].portion, NULL);
        return;
    }
    if (count == 0 || (menu->count == 0 && soonest_s > notice_s)) {
        menu->count = 0;
        return;
    }
    if (bc_stopwatch_s() < menu->hidden_until_s)
        return;

    if (menu->count == 0) {
        menu->span_s = choice.remaining_s;
        menu->widest_label = 0;
        for (size_t i = 0; i < count; i++)
            menu->widest_label =
                fmax(menu->widest_label, bc_canvas_text_width(menu->options[i].label));
    }
    if (choice.number != menu->number || !menu->options[menu->focus].open)
        menu->focus = fallback;
    menu->number = choice.number;
    menu->prompt = choice.prompt;
    menu->waits = choice.waits;
    menu->count = count;
    menu->remaining_s = fmax(choice.remaining_s, 0);
}

void bc_menu_close(bc_menu *menu)
{
    menu->count = 0;
    menu->hidden_until_s = bc_stopwatch_s() + GAP_S;
}

const char *bc_menu_label(const bc_menu *menu, const char *portion)
{
    for (size_t i = 0; i < BC_MENU_ROOM && menu->options[i].label; i++)
        if (menu->options[i].portion == portion)
            return menu->options[i].label;
    return portion ? portion : "the end";
}

void bc_menu_step(bc_menu *menu, bool forwards)
{
    for (size_t tries = 0; tries < menu->count; tries++) {
        menu->focus = (menu->focus + (forwards ? 1 : menu->count - 1)) % menu->count;
        if (menu->options[menu->focus].open)
            return;
    }
}

bc_rect bc_menu_box(const bc_menu *menu, size_t index, double width)
{
    double count = (double)menu->count;
    double columns = fmax(fmin(count, 3), ceil(sqrt(count / 2)));
    double room = width - 2 * MARGIN;
    double wanted_width = fmax(BUTTON_WIDTH, menu->widest_label * LABEL_SIZE + LABEL_PADDING);
    columns = fmin(columns, fmax(floor(room / wanted_width), ceil(count / MAX_STACKED)));
    double rows = ceil(count / columns);
    double cell_width = fmin(wanted_width, room / columns);
    double cell_height = fmin(BUTTON_HEIGHT, MAX_HEIGHT / rows);
    double gap = cell_height / 6;
    double row = floor((double)index / columns);
    double column = (double)index - row * columns;
    return (bc_rect){.x = width / 2 + (column - columns / 2) * cell_width + gap / 2,
                     .y = BC_CANVAS_HEIGHT - MARGIN + (row - rows) * cell_height + gap,
                     .width = cell_width - gap,
                     .height = cell_height - gap};
}

size_t bc_menu_hit(const bc_menu *menu, double x, double y, double width)
{
    for (size_t i = 0; i < menu->count; i++) {
        bc_rect box = bc_menu_box(menu, i, width);
        if (menu->options[i].open && x >= box.x && x < box.x + box.width && y >= box.y &&
            y < box.y + box.height)
            return i;
    }
    return BC_MENU_NONE;
}

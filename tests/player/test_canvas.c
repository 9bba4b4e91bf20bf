/* An author's words are drawn whole, inside their box, and never as markup. */
#include <stdlib.h>
#include <string.h>

#include "receiver/player/canvas.h"
#include "support/array.h"
#include "tests/harness/check.h"

static const bc_rect box = {0, 0, 300, 60};

/* Returns the event, and points `text` past its tags. */
static char *draw(const char *words, char **text)
{
    char *event = NULL;
    size_t size_bytes;
    bc_canvas canvas = {open_memstream(&event, &size_bytes), 1280};
    require(canvas.events);
    bc_canvas_write(&canvas, box, (bc_canvas_style){32, 0xffffffffU, BC_ANCHOR_LEFT}, "%s", words);
    require(fclose(canvas.events) == 0);
    *text = strchr(event, '}') + 1;
    return event;
}

static void long_labels_are_wrapped_and_shrunk_but_never_cut(void **state)
{
    (void)state;
    static const char *const words[] = {"Walk away ", "ドアを開けて中に入る", "Уйти прочь ",
                                        "افتح الباب ", "W"};
    for (size_t i = 0; i < BC_COUNT(words); i++) {
        char label[1025] = "", *text;
        for (size_t length = 0; length + strlen(words[i]) < sizeof label;) {
            length += (size_t)snprintf(label + length, sizeof label - length, "%s", words[i]);
            char *event = draw(label, &text);
            double size = strtod(strstr(event, "\\fs") + strlen("\\fs"), NULL);
            unsigned lines = 0;
            const char *rest = label;
            for (char *line = text; *line; lines++) {
                size_t line_bytes = strcspn(line, "\\\n");
                char *next = line + line_bytes + (line[line_bytes] == '\\' ? 2 : 1);
                line[line_bytes] = '\0';
                assert_memory_equal(line, rest, line_bytes);
                assert_at_most(bc_canvas_text_width(line) * (size - 0.05), box.width);
                rest += line_bytes + strspn(rest + line_bytes, " ");
                line = next;
            }
            assert_string_equal(rest, "");
            assert_at_most(lines * (size - 0.05), box.height);
            free(event);
        }
    }
}

static void markup_stays_text(void **state)
{
    (void)state;
    char *text, *event = draw("{\\b1}a\\Nb\x1b\xff", &text);
    assert_string_equal(text, "\\{\\\u2060b1}a\\\u2060Nb\ufffd\ufffd\n");
    free(event);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(long_labels_are_wrapped_and_shrunk_but_never_cut),
        cmocka_unit_test(markup_stays_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

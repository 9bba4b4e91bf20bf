/* Plans a title of video. Link with `pkg-config --libs branchcast-import`. */
#include <branchcast/import.h>
#include <stdio.h>

static void print_note(void *context, const char *message)
{
    (void)context;
    puts(message);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: %s TITLE\n", argv[0]);
        return 2;
    }
    bc_import_settings settings;
    bc_import_settings_init(&settings, sizeof settings);
    settings.note = print_note;

    bc_title *title = NULL;
    bc_solution *solution = NULL;
    bc_error error;
    if (bc_title_read(argv[1], &title, &error) == BC_OK &&
        bc_import_title(title, &settings, &error) == BC_OK &&
        bc_plan_title(title, NULL, &solution, &error) == BC_OK) {
        bc_summary summary;
        bc_solution_summary(solution, &summary, sizeof summary);
        printf("viewers wait %.3f s\n", summary.weighted_delay_s);
    } else {
        fprintf(stderr, "%s\n", error.message);
    }
    int status = solution ? 0 : 1;
    bc_solution_destroy(solution);
    bc_title_destroy(title);
    return status;
}

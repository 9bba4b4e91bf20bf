/* Reading files whole, and writing them so that a failure loses nothing. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/file.h"
#include "tests/harness/check.h"

static int enter_folder(void **state)
{
    char *folder = *state = strdup("/tmp/bc-test-XXXXXX");
    return folder && mkdtemp(folder) ? chdir(folder) : -1;
}

/* This fails if a temporary file was left behind. */
static int remove_folder(void **state)
{
    unlink("file");
    unlink("other");
    int result = rmdir(*state);
    free(*state);
    return result;
}

static void expect_content(const char *text)
{
    uint8_t *bytes;
    size_t size_bytes;
    assert_ok(bc_file_read("file", strlen(text), &bytes, &size_bytes, NULL));
    assert_string_equal(bytes, text);
    free(bytes);
}

static void the_old_file_stays_until_a_commit(void **state)
{
    (void)state;
    bc_draft draft;
    assert_ok(bc_file_write("file", "old", 3, NULL));
    assert_ok(bc_draft_open(&draft, "file", NULL));
    fputs("half", draft.stream);
    fflush(draft.stream);
    expect_content("old");
    bc_draft_discard(&draft);
    expect_content("old");
}

static void a_failed_write_loses_nothing(void **state)
{
    (void)state;
    assert_ok(bc_file_write("file", "old", 3, NULL));
    struct rlimit usual;
    require(getrlimit(RLIMIT_FSIZE, &usual) == 0);
    signal(SIGXFSZ, SIG_IGN);
    require(setrlimit(RLIMIT_FSIZE, &(struct rlimit){4, usual.rlim_max}) == 0);
    bc_error error;
    bc_status status = bc_file_write("file", "much longer", 11, &error);
    require(setrlimit(RLIMIT_FSIZE, &usual) == 0);
    assert_int_equal(status, BC_ERR_IO);
    assert_contains(error.message, "File too large");
    expect_content("old");
}

static void links_and_permissions_are_kept(void **state)
{
    (void)state;
    assert_ok(bc_file_write("file", "old", 3, NULL));
    require(chmod("file", 0640) == 0 && symlink("file", "other") == 0);
    assert_ok(bc_file_write("other", "new", 3, NULL));
    expect_content("new");
    struct stat info;
    require(lstat("other", &info) == 0 && S_ISLNK(info.st_mode));
    require(stat("file", &info) == 0 && (info.st_mode & 0777) == 0640);
}

static void a_fifo_is_written_directly(void **state)
{
    (void)state;
    require(mkfifo("file", 0600) == 0);
    int reader = open("file", O_RDONLY | O_NONBLOCK);
    require(reader >= 0);
    assert_ok(bc_file_write("file", "new", 3, NULL));
    char text[8] = "";
    assert_int_equal(read(reader, text, sizeof text - 1), 3);
    assert_string_equal(text, "new");
    close(reader);
}

static void reading_says_why_it_fails(void **state)
{
    (void)state;
    uint8_t *bytes;
    size_t size_bytes;
    bc_error error;
    assert_int_equal(bc_file_read("file", 9, &bytes, &size_bytes, &error), BC_ERR_INPUT);
    assert_contains(error.message, "cannot read file: No such file");
    assert_int_equal(bc_file_read(".", 9, &bytes, &size_bytes, &error), BC_ERR_INPUT);
    assert_ok(bc_file_write("file", "four", 4, NULL));
    assert_int_equal(bc_file_read("file", 3, &bytes, &size_bytes, &error), BC_ERR_LIMIT);
    assert_int_equal(bc_file_read("/dev/zero", 100000, &bytes, &size_bytes, &error), BC_ERR_LIMIT);
    assert_null(bytes);
}

#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_folder, remove_folder)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(the_old_file_stays_until_a_commit), IN_FOLDER(a_failed_write_loses_nothing),
        IN_FOLDER(links_and_permissions_are_kept),    IN_FOLDER(a_fifo_is_written_directly),
        IN_FOLDER(reading_says_why_it_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

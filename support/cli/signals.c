#include "support/cli/signals.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "support/stopwatch.h"

/* timeout(1) and process supervisors often deliver one request twice. */
#define PATIENCE_MS 1000

static atomic_llong interrupted_ms; /* 0 until then */
static int wake_pipe[2] = {-1, -1};

static void on_signal(int number)
{
    int saved_errno = errno;
    long long now_ms = (long long)(bc_stopwatch_s() * 1e3) + 1, first_ms = 0;
    if (atomic_compare_exchange_strong(&interrupted_ms, &first_ms, now_ms)) {
        ssize_t written = write(wake_pipe[1], "", 1);
        (void)written; /* without a pipe, the flag still works */
    } else if (now_ms - first_ms > PATIENCE_MS) {
        signal(number, SIG_DFL);
        raise(number);
    }
    errno = saved_errno;
}

void bc_signals_catch(void)
{
    if (wake_pipe[0] < 0 && pipe2(wake_pipe, O_CLOEXEC | O_NONBLOCK) != 0)
        wake_pipe[0] = wake_pipe[1] = -1;
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART}, hang_up;
    sigemptyset(&action.sa_mask);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* Under nohup(1), a hang-up stays ignored. */
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

bool bc_signals_interrupted(void)
{
    return interrupted_ms != 0;
}

int bc_signals_descriptor(void)
{
    return wake_pipe[0];
}

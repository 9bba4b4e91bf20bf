/*
 * Branchcast's planner: reads a title, and cuts it into segments for the least startup delay.
 *
 *     bc_title *title = NULL;
 *     bc_solution *solution = NULL;
 *     bc_error error;
 *     if (bc_title_read("show.yaml", &title, &error) == BC_OK &&
 *         bc_plan_title(title, NULL, &solution, &error) == BC_OK) {
 *         bc_summary summary;
 *         bc_solution_summary(solution, &summary, sizeof summary);
 *         printf("viewers wait %.2f s\n", summary.weighted_delay_s);
 *     } else {
 *         fprintf(stderr, "%s\n", error.message);
 *     }
 *     bc_solution_destroy(solution);
 *     bc_title_destroy(title);
 *
 * Threads      Any number of calls may share an object that they take as const. Callbacks run on
 *              the thread that called bc_plan_title().
 * Memory       Arguments are copied. Strings and arrays that an object gives out live until it is
 *              destroyed, and strings are UTF-8. A solution does not refer to its title.
 * Failure      The library never prints, exits or aborts. A call that fails to make an object sets
 *              your pointer to NULL. Calls that take an index return BC_END past the last item.
 * Units        Fields that end in _s are seconds. Channel rates and bandwidths are in units of the
 *              playback bit rate, and count payload.
 * Extension    Later releases add fields at the ends of structs, and values to enums. Calls take
 *              the size of your struct, so that your program keeps working: pass its sizeof.
 */
#ifndef BRANCHCAST_PLANNER_H
#define BRANCHCAST_PLANNER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <branchcast/status.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Titles --------------------------------------------------------------------------------- */

typedef struct bc_title bc_title;

/*
 * Reads a title in YAML or JSON, checks that the files it names exist, and takes the sizes of its
 * `data` files. A fault is BC_ERR_INPUT or BC_ERR_LIMIT, and its message starts with file and line.
 */
BC_API bc_status bc_title_read(const char *path, bc_title **title, bc_error *error);

/*
 * The same from memory, touching no file. It accepts any bytes. `path` names the title in messages,
 * and its folder is the one that file names are relative to.
 */
BC_API bc_status bc_title_parse(const void *bytes, size_t size_bytes, const char *path,
                                bc_title **title, bc_error *error);

/* Changes to a title as it is read. Start with all zero. */
typedef struct bc_title_overrides {
    /*
     * Each is KEY=VALUE, such as "server.channels=20", "network.loss=5%", "clients.capacity=3" (for
     * every client) or "portions.opening.duration=10m". The last one for a key wins.
     */
    const char *const *settings;
    size_t setting_count;
    /* In place of the title's network, before the settings: a preset, or a file of its keys. */
    const char *network;
} bc_title_overrides;

/* bc_title_read(), with overrides, which may be NULL. An unknown key is BC_ERR_INPUT. */
BC_API bc_status bc_title_read_with(const char *path, const bc_title_overrides *overrides,
                                    size_t size, bc_title **title, bc_error *error);

/* What looks like a slip in a title that was read, with its file and line. NULL past the last. */
BC_API const char *bc_title_warning(const bc_title *title, size_t index);

/* Accepts NULL. */
BC_API void bc_title_destroy(bc_title *title);

typedef struct bc_source {
    const char *name;
    const char *file;  /* usable from the working directory; NULL for a test pattern */
    double from_s;     /* the range to cut from a media file */
    double to_s;       /* INFINITY for its end */
    double duration_s; /* 0 for media that is not yet measured */
    bool measured;     /* if not, call bc_title_set_curve() before planning */
} bc_source;

/* Where a portion's content comes from. Portions count from 0, in the order of the title file. */
BC_API bc_status bc_title_source(const bc_title *title, size_t portion, bc_source *source,
                                 size_t size);

/* The byte at `offset_bytes` is needed `time_s` into its portion. This struct will not grow. */
typedef struct bc_curve_point {
    uint64_t offset_bytes;
    double time_s;
} bc_curve_point;

/*
 * Gives a portion's size, duration and deadlines, since this library opens no video itself. The
 * points run from (0, 0) to (size, duration); offsets rise and times never fall. A line through
 * them must never say that a byte is needed later than it is. Two points give a constant rate.
 */
BC_API bc_status bc_title_set_curve(bc_title *title, size_t portion, const bc_curve_point *points,
                                    size_t point_count, bc_error *error);

/* ---- Planning ------------------------------------------------------------------------------- */

typedef enum bc_method {
    BC_METHOD_AUTO = 0,        /* search, then try for a proof within a bounded effort */
    BC_METHOD_EXACT = 1,       /* branch and bound */
    BC_METHOD_SEARCH = 2,      /* fast local search */
    BC_METHOD_PAPER = 3,       /* the paper's guided local search (Fig. 4) */
    BC_METHOD_PAPER_CHEAP = 4, /* its cheaper variant (Table II) */
    BC_METHOD_ROUND_ROBIN = 5, /* the best plan in which every client takes lanes in turn */
    BC_METHOD_GIVEN = 6,       /* in results alone: see `plan_file` */
    BC_METHOD_LOOK_AHEAD = 7,  /* channels of many rates, for an at-branch title with bandwidths */
} bc_method;

/* A static string, such as "round-robin", or NULL for a value that is no method. */
BC_API const char *bc_method_name(bc_method method);

/* The library owns this struct, and it lasts for the callback. */
typedef struct bc_planner_progress {
    double elapsed_s;
    uint64_t lps_solved;
    uint32_t channels; /* being tried; 0 while an at-branch title looks for the fewest */
    double channel_rate;
    double best_delay_s;  /* with those channels; INFINITY until there is a plan */
    double lower_bound_s; /* likewise; 0 until one is known */
} bc_planner_progress;

/* Start from bc_planner_settings_init(), then change what you need. */
typedef struct bc_planner_settings {
    size_t size;
    bc_method method;
    double time_limit_s;   /* stop with the best plan so far; 0 for no limit */
    double target_delay_s; /* use the fewest channels whose weighted delay meets this, whatever
                              number the title gives; 0 for the title's */
    bool what_if;          /* plan again without each allowance: see bc_solution_what_if() */

    void *context; /* for the callbacks, either of which may be NULL */
    /* Called up to twenty times a second. */
    void (*progress)(void *context, const bc_planner_progress *progress);
    /* Polled many times a second. Return true to stop with the best plan so far. */
    bool (*cancelled)(void *context);

    /*
     * A file of cuts and lanes to use in place of a search, as for branchcast-plan --plan; or NULL.
     * It leaves no room for a method or a target. A fault's message starts with file and line.
     */
    const char *plan_file;
} bc_planner_settings;

BC_API void bc_planner_settings_init(bc_planner_settings *settings, size_t size);

typedef struct bc_solution bc_solution;

/*
 * Plans a title. `settings` may be NULL. Unless it is stopped early, the same input gives the same
 * plan. Stopping early is no failure, unless no plan meets `target_delay_s` yet: BC_ERR_CANCELLED.
 * A network, a target or a graph that cannot be served is BC_ERR_INFEASIBLE or BC_ERR_LIMIT.
 */
BC_API bc_status bc_plan_title(const bc_title *title, const bc_planner_settings *settings,
                               bc_solution **solution, bc_error *error);

/* Accepts NULL. */
BC_API void bc_solution_destroy(bc_solution *solution);

/* ---- Results -------------------------------------------------------------------------------- */

typedef enum bc_ending {
    BC_ENDING_FINISHED = 0,
    BC_ENDING_TIME_LIMIT = 1,
    BC_ENDING_CANCELLED = 2,
} bc_ending;

typedef struct bc_summary {
    const char *title;
    bc_method method; /* that made the plan: never BC_METHOD_AUTO */
    bc_ending ending;
    bool optimal;            /* proven */
    double weighted_delay_s; /* the weighted mean of the clients' promises */
    double ideal_delay_s;    /* the same for these segments and schedules in the paper's model */
    double lower_bound_s;    /* for every plan of the title; with a target, on as many channels */
    uint64_t lps_solved;
    uint32_t channels;   /* in use: one that cannot help is left out */
    double channel_rate; /* in a plan that looks ahead, of a lane: see each segment's rate */
    double bitrate_bps;  /* of playback */
    double payload_bps;  /* of all channels together */
    double wire_bps;     /* the same with IP, UDP and ALC headers */
    size_t portion_count;
    size_t client_count; /* a client of a graph title counts once for each of its paths */
    /*
     * The weighted delay with which these segments would play without a stall at twice the planned
     * loss, if each download took its median time. With choice at the branch on lanes, it covers
     * the start portion alone. NAN on an ideal network, and from a planned loss of 50%.
     */
    double twice_loss_delay_s;
    /* A weighted delay that no protocol beats with the title's bandwidths, on any network. */
    double limit_delay_s;
} bc_summary;

BC_API void bc_solution_summary(const bc_solution *solution, bc_summary *summary, size_t size);

/*
 * The mean rate on the wire if the title is sent on demand, to viewers who arrive at random and of
 * whom `viewers` watch at once on average. Fails with BC_ERR_INPUT for fewer than 0.
 */
BC_API bc_status bc_solution_demand(const bc_solution *solution, double viewers, double *wire_bps);

typedef struct bc_planned_portion {
    const char *name;
    double duration_s;
    uint64_t size_bytes;    /* may be 0 on an ideal network */
    uint32_t first_segment; /* the others follow it */
    uint32_t segment_count;
} bc_planned_portion;

BC_API bc_status bc_solution_portion(const bc_solution *solution, size_t index,
                                     bc_planned_portion *portion, size_t size);

/* Segment i is sent on channel i. On an ideal network its bytes and symbols are 0. */
typedef struct bc_planned_segment {
    uint32_t portion;
    double start_s; /* within its portion */
    double duration_s;
    double hold_s;  /* from joining its group until the lane is free again */
    double ready_s; /* from joining its group until it is playable */
    uint64_t offset_bytes;
    uint64_t size_bytes;
    uint32_t blocks;
    uint32_t source_symbols; /* for each block */
    uint32_t repair_symbols; /* for each block */
    uint32_t scheme;         /* of the erasure code: 1 or 2 */
    double rate;             /* its channel's payload rate, in units of the bit rate */
} bc_planned_segment;

BC_API bc_status bc_solution_segment(const bc_solution *solution, size_t index,
                                     bc_planned_segment *segment, size_t size);

typedef struct bc_planned_client {
    const char *name; /* NAME/1, NAME/2... for the paths of a client that gave none */
    uint32_t capacity;
    double weight;
    double delay_s; /* the promise */
    double ideal_delay_s;
    double buffer_s;       /* the most media held at once, in seconds at the title's bit rate */
    uint64_t buffer_bytes; /* the most spool in use at once, with repair symbols */
    const uint32_t *path;  /* portions; none where the choice is at the branch */
    size_t path_length;
    /*
     * The lane of each segment of the path, in playback order, leaving out a portion's repeats.
     * A lane takes its segments in that order, back to back.
     */
    const uint32_t *lane_of;
    size_t download_count;
    uint64_t unicast_bytes; /* to expect of an instant start from an HTTP origin */
    double limit_delay_s;   /* no protocol gives it less, even with the server to itself */
} bc_planned_client;

BC_API bc_status bc_solution_client(const bc_solution *solution, size_t index,
                                    bc_planned_client *client, size_t size);

typedef struct bc_delay_part {
    const char *name;
    double delay_s;
} bc_delay_part;

/*
 * What each allowance adds, in turn, to the ideal delay of these very segments. Together they make
 * up the weighted delay. They are "repair", "join", "leave", "jitter", "pacing", "drift", "decode"
 * and "shared", the wait for other paths that must have the same delay. An ideal network has none.
 */
BC_API bc_status bc_solution_allowance(const bc_solution *solution, size_t index,
                                       bc_delay_part *part, size_t size);

/*
 * With `what_if`: the weighted delay of a plan made afresh for the same channels, without one of
 * the network's "loss", "burst", "join_latency", "leave_latency" and "jitter", or without "all" of
 * them and packets too. This shows how an allowance compounds from one segment to the next.
 */
BC_API bc_status bc_solution_what_if(const bc_solution *solution, size_t index, bc_delay_part *part,
                                     size_t size);

#ifdef __cplusplus
}
#endif

#endif

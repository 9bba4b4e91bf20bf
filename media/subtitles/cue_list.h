/* Subtitle cues, as plain text. */
#ifndef BC_MEDIA_SUBTITLES_CUE_LIST_H
#define BC_MEDIA_SUBTITLES_CUE_LIST_H

#include <stdbool.h>
#include <stddef.h>

typedef struct bc_listed_cue {
    double start_s;
    double end_s;
    size_t track; /* whatever the list's owner tells tracks apart by */
    size_t order; /* of adding */
    char *text;   /* as in proto/cue.h */
} bc_listed_cue;

/* Start with all zero. */
typedef struct bc_cue_list {
    bc_listed_cue *cues;
    size_t count;
    size_t room;
    size_t shortened_count; /* of cues whose text was over the limit */
} bc_cue_list;

typedef enum bc_markup {
    BC_MARKUP_NONE,
    BC_MARKUP_SUBRIP, /* <i>, <font ...> and the like, and {\an8} */
    BC_MARKUP_WEBVTT, /* any <tag>, and &entities; */
    BC_MARKUP_SCRIPT, /* a stream that is itself ASS: BC_MARKUP_ASS, and {comments} */
    BC_MARKUP_ASS,    /* {overrides}, \N and \h */
} bc_markup;

/*
 * Adds a cue, less its markup, control characters and stray spaces, unless that leaves it with no
 * text or it has no time. Returns false when out of memory.
 */
bool bc_cue_list_add(bc_cue_list *list, size_t track, double start_s, double end_s,
                     const char *text, bc_markup markup);

/* By start, and otherwise as they were added. */
void bc_cue_list_sort(bc_cue_list *list);

void bc_cue_list_clear(bc_cue_list *list);

#endif

/*
 * Draws a portion's byte-to-time curve in a few straight lines. They never say that a byte is
 * needed later than it is, and say so little earlier that the promise hardly feels it.
 */
#ifndef BC_MEDIA_CURVE_H
#define BC_MEDIA_CURVE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The byte at `offset_bytes` is needed `time_s` into its portion. */
typedef struct bc_media_point {
    uint64_t offset_bytes;
    double time_s;
} bc_media_point;

/* Start with all zero. The caller frees `points`. */
typedef struct bc_curve {
    bc_media_point *points;
    size_t count;
    size_t room;
    uint64_t offset_bytes; /* of the latest step */
    double time_s;         /* at which the bytes from there on are needed */
    double least_slope;    /* of lines from the last point that fit every step since */
    double most_slope;
} bc_curve;

/* The bytes from `offset_bytes` on are not needed until `time_s`. False when out of memory. */
bool bc_curve_step(bc_curve *curve, uint64_t offset_bytes, double time_s);

bool bc_curve_finish(bc_curve *curve, uint64_t size_bytes, double duration_s);

#endif

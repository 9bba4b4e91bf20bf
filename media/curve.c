#include "media/curve.h"

#include <math.h>

#include "support/array.h"

/* Segments grow along a portion, and so does the error that they can bear. */
#define TOLERANCE_S     0.005
#define TOLERANCE_SHARE 0.001

static bool add_point(bc_curve *curve, uint64_t offset_bytes, double time_s)
{
    if (!bc_array_reserve(&curve->points, &curve->room, curve->count + 1, sizeof *curve->points))
        return false;
    curve->points[curve->count++] = (bc_media_point){offset_bytes, time_s};
    curve->least_slope = 0;
    curve->most_slope = INFINITY;
    return true;
}

/* Ends the line at the latest step, as high as it may go. */
static bool end_line(bc_curve *curve)
{
    bc_media_point from = curve->points[curve->count - 1];
    double rise_s = curve->most_slope * (double)(curve->offset_bytes - from.offset_bytes);
    return add_point(curve, curve->offset_bytes, fmin(from.time_s + rise_s, curve->time_s));
}

/* Narrows the slopes to those that pass just under the foot of a step, if any do. */
static bool fit_foot(bc_curve *curve, uint64_t offset_bytes)
{
    bc_media_point from = curve->points[curve->count - 1];
    double run_bytes = (double)(offset_bytes - from.offset_bytes);
    double rise_s = curve->time_s - from.time_s;
    double tolerance_s = TOLERANCE_S + TOLERANCE_SHARE * curve->time_s;
    double least = fmax(curve->least_slope, (rise_s - tolerance_s) / run_bytes);
    double most = fmin(curve->most_slope, rise_s / run_bytes);
    if (least > most)
        return false;
    curve->least_slope = least;
    curve->most_slope = most;
    return true;
}

bool bc_curve_step(bc_curve *curve, uint64_t offset_bytes, double time_s)
{
    if (curve->count == 0 && !add_point(curve, 0, 0))
        return false;
    if (offset_bytes > curve->offset_bytes && !fit_foot(curve, offset_bytes)) {
        if (!end_line(curve))
            return false;
        fit_foot(curve, offset_bytes);
    }
    curve->offset_bytes = offset_bytes;
    curve->time_s = time_s;
    return true;
}

bool bc_curve_finish(bc_curve *curve, uint64_t size_bytes, double duration_s)
{
    return bc_curve_step(curve, size_bytes - 1, duration_s) && end_line(curve) &&
           add_point(curve, size_bytes, duration_s);
}

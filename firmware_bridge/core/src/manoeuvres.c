/* Finds manoeuvres that nobody announced, and lets the filter follow them.
 *
 * An error d of the predicted position moves the innovations v by H d. With their weights W, the
 * statistic is p' (H' W H)^-1 p, where p = H' W v. A burn shows in one epoch. Weak thrust does not,
 * but innovations are independent from epoch to epoch, so p and H' W H add up over time. */
#include "matrix.h"
#include "stages.h"

/* The filter has already followed part of the error, so the innovations show less than all. */
#define SIZES_OF_DOUBT 10.0
#define LONGEST_BURN_AGE_S 100.0
#define LARGEST_DOUBT_M 1e5
#define LARGEST_DOUBT_M_S 300.0
#define LARGEST_DOUBT_M_S2 1e-2
/* One epoch's phases have heavy tails, and a true burn is four times as clear at the next. */
#define ONE_EPOCH_FACTOR 3.0
#define QUIET_S 600.0

static const double drift_memories_s[LEONAV_DRIFT_SPANS] = {60.0, 400.0};

/* On the orbit's axes, where thrust keeps its direction. */
static leonav_drift measure(const leonav_filter *filter, const leonav_innovations *of)
{
    double design[3][LEONAV_MAX_ROWS], weighted[LEONAV_MAX_ROWS];
    leonav_drift drift;
    memset(&drift, 0, sizeof drift);
    for (int index = 0; index < of->size; index++) {
        const double *direction = filter->channels[of->rows[index].design].sight.direction;
        for (int axis = 0; axis < 3; axis++)
            design[axis][index] = -dot(direction, filter->orbital_axes[axis]);
    }
    for (int axis = 0; axis < 3; axis++) {
        leonav_multiply_packed(of->weights, design[axis], of->size, weighted);
        for (int index = 0; index < of->size; index++) {
            drift.pull[axis] += weighted[index] * of->values[index];
            for (int other = 0; other < 3; other++)
                drift.information[3 * axis + other] += weighted[index] * design[other][index];
        }
    }
    return drift;
}

static double statistic(const leonav_drift *drift, double *size_m)
{
    double covariance[9], error_m[3];
    memcpy(covariance, drift->information, sizeof covariance);
    /* With fewer than four satellites some directions are not seen. */
    const double floor = 1e-5 * trace(covariance) + 1e-12;
    for (int axis = 0; axis < 3; axis++) covariance[4 * axis] += floor;
    if (!leonav_invert(covariance, 3)) return 0.0;
    leonav_multiply(covariance, drift->pull, 3, error_m);
    *size_m = norm(error_m);
    return dot(error_m, drift->pull);
}

static void loosen(leonav_filter *filter, double size_m, double age_s)
{
    const double doubt_m = SIZES_OF_DOUBT * size_m;
    const double sigmas[3] = {smaller(doubt_m, LARGEST_DOUBT_M),
                              smaller(doubt_m / age_s, LARGEST_DOUBT_M_S),
                              smaller(doubt_m / square(age_s), LARGEST_DOUBT_M_S2)};
    double variances[DRAG_FACTOR];
    for (int state = 0; state < DRAG_FACTOR; state++) {
        variances[state] = square(sigmas[state / 3]);
        if (filter->journal)
            filter->journal->transitions[state].variance += (float)variances[state];
    }
    leonav_ud_widen(&filter->estimate, variances, DRAG_FACTOR);
    if (filter->manoeuvring_s == 0.0) leonav_report(filter, LEONAV_MANOEUVRE, 0, size_m);
    filter->manoeuvring_s = QUIET_S;
    memset(filter->drifts, 0, sizeof filter->drifts);
}

static double threshold(const leonav_filter *filter)
{
    return square(filter->config.manoeuvre_threshold_sigmas);
}

/* Zero unless it passes the threshold. */
double leonav_burn_statistic(const leonav_filter *filter, const leonav_innovations *innovations,
                             double *size_m)
{
    const leonav_drift drift = measure(filter, innovations);
    const double value = statistic(&drift, size_m);
    return value > ONE_EPOCH_FACTOR * threshold(filter) ? value : 0.0;
}

void leonav_follow_burn(leonav_filter *filter, double size_m)
{
    loosen(filter, size_m, smaller(filter->interval_s, LONGEST_BURN_AGE_S));
}

/* Call it once the faults have been taken out of the weights. */
void leonav_watch_for_thrust(leonav_filter *filter, const leonav_innovations *innovations)
{
    const leonav_drift now = measure(filter, innovations);
    filter->manoeuvring_s = larger(filter->manoeuvring_s - filter->interval_s, 0.0);
    for (int span = 0; span < LEONAV_DRIFT_SPANS; span++) {
        leonav_drift *drift = &filter->drifts[span];
        const double memory_s = drift_memories_s[span], kept = exp(-filter->interval_s / memory_s);
        double size_m = 0.0;
        add_scaled(now.pull, kept, drift->pull, drift->pull);
        for (int entry = 0; entry < 9; entry++)
            drift->information[entry] =
                now.information[entry] + square(kept) * drift->information[entry];
        if (statistic(drift, &size_m) > threshold(filter)) loosen(filter, size_m, memory_s);
    }
}

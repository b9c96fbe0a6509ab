/* The Kalman filter's algebra on a covariance kept as U D U' (Bierman, 1977). D cannot turn
 * negative: it is only ever scaled by, or added to, positive numbers.
 *
 * The factors are stored by columns. Each holds U down to the diagonal, where D stands in place of
 * the 1, and then zeros up to a whole number of lanes. So loops over a column need no remainder.
 *
 * Single precision is enough for them, since they are a square root of the covariance (Bierman and
 * Thornton, 1977). */
#ifndef LEONAV_UD_H
#define LEONAV_UD_H

#include "math/algebra.h"
#include "math/linear_model.h"

#if LEONAV_LANES != 1 && LEONAV_LANES != 2 && LEONAV_LANES != 4 && LEONAV_LANES != 8
#error "LEONAV_LANES is 1, 2, 4 or 8"
#endif

enum { LONGEST_COLUMN = LEONAV_LANES * LEONAV_COLUMN_GROUPS };

static inline int in_whole_lanes(int count) { return (count + LEONAV_LANES - 1) & -LEONAV_LANES; }

static inline int column_length(int state) { return in_whole_lanes(state + 1); }

static inline int column_start(int state)
{
    return column_length(state) * (state + (state & (LEONAV_LANES - 1))) >> 1;
}

static inline int diagonal(int state) { return column_start(state) + state; }

/* Of U, from the column of `state`, at any row. */
static inline float entry_of(const float *column, int state, int row)
{
    return row < state ? column[row] : row == state ? 1.0f : 0.0f;
}

/* ud_predict.c */

/* The time update to `count` states. The sources that are not -1 must be in rising order. */
void leonav_ud_predict(leonav_estimate *estimate, const leonav_transition *transition, int count);

/* The covariance's part of a state transition, whose matrix is diagonal below its sixth row. */
void leonav_ud_propagate(leonav_estimate *estimate, const leonav_orbit_transition *transition);

/* Adds to the variances of the first states, at most LEONAV_ORBIT_STATES. */
void leonav_ud_widen(leonav_estimate *estimate, const double *variances, int count);

/* ud_update.c */

/* For each row: how far each state moves for a unit of its innovation before the update. */
typedef struct {
    float rows[2][LONGEST_COLUMN];
    /* The first innovation times whitening[0], and the second times whitening[2] plus the first
     * times whitening[1], are independent and of unit variance. */
    float whitening[3], whitened[2];
} leonav_gains;

void leonav_ud_update(leonav_estimate *estimate, const leonav_measurement *measurement,
                      leonav_gains *gains);

void leonav_ud_sums(const leonav_estimate *estimate, const leonav_design *design, double sums[2]);

static inline double innovation_of(const leonav_row *row, const double sums[2])
{
    return row->value - row->mix[0] * sums[0] - row->mix[1] * sums[1];
}

/* ud_project.c */

/* A row that is the first sum of a design, plus `sign` times its second. */
typedef struct {
    int16_t design, sign;
} leonav_pick;

/* H P H' as a packed triangle, for `count` rows. Those of one design stand together. */
void leonav_ud_project(const leonav_estimate *estimate, const leonav_design *designs,
                       const leonav_pick *rows, int count, double *covariance);

/* ud_query.c */

double leonav_ud_variance(const leonav_estimate *estimate, int state);
void leonav_ud_variances(const leonav_estimate *estimate, double *variances);

/* The covariance of `size` states from `first` on, at most LEONAV_ORBIT_STATES. */
void leonav_ud_block(const leonav_estimate *estimate, int first, int size, double *covariance);

/* The covariance of `state` with every state. */
void leonav_ud_column(const leonav_estimate *estimate, int state, double *covariances);

#endif

/* The Kalman filter's algebra on a covariance kept as U D U' (Bierman, 1977). It knows nothing of
 * GNSS. D cannot turn negative: it is only ever scaled by, or added to, positive numbers. */
#ifndef LEONAV_UD_H
#define LEONAV_UD_H

#include "factor.h"
#include "linear.h"

/* ud_predict.c */

/* The time update to `count` states. The sources that are not -1 must be in rising order. */
void leonav_ud_predict(leonav_estimate *estimate, const leonav_transition *transition, int count);

/* The covariance's part of a coupling, whose matrix is diagonal from row `dense` on. */
void leonav_ud_couple(leonav_estimate *estimate, const leonav_coupling *coupling, int dense);

/* Adds to the variances of the first states, at most LEONAV_ORBIT_STATES. */
void leonav_ud_widen(leonav_estimate *estimate, const double *variances, int count);

/* ud_update.c */

/* For each row: how far each state moves for a unit of its innovation before the update. */
typedef struct {
    float rows[2][LONGEST_COLUMN];
} leonav_gains;

void leonav_ud_update(leonav_estimate *estimate, const leonav_measurement *measurement,
                      leonav_gains *gains);

void leonav_ud_sums(const leonav_estimate *estimate, const leonav_design *design, double sums[2]);

static inline double innovation_of(const leonav_row *row, const double sums[2])
{
    return row->value - row->mix[0] * sums[0] - row->mix[1] * sums[1];
}

/* A row that is the first sum of a design, plus `sign` times its second. */
typedef struct {
    int16_t design, sign;
} leonav_pick;

/* H P H' as a packed triangle, for `count` rows. Those of one design stand together. */
void leonav_ud_project(const leonav_estimate *estimate, const leonav_design *designs,
                       const leonav_pick *rows, int count, double *covariance);

/* ud_query.c */

double leonav_ud_variance(const leonav_estimate *estimate, int state);

/* The covariance of `size` states from `first` on. */
void leonav_ud_block(const leonav_estimate *estimate, int first, int size, double *covariance);

/* The covariance of `state` with every state. */
void leonav_ud_column(const leonav_estimate *estimate, int state, double *covariances);

#endif

/* The Kalman filter's algebra on a covariance kept as U D U' (Bierman, 1977). It knows nothing of
 * GNSS. D cannot turn negative: it is only ever scaled by, or added to, positive numbers. */
#ifndef LEONAV_UD_H
#define LEONAV_UD_H

#include "leonav.h"

/* The time update to `count` states. The sources that are not -1 must be in rising order. */
void leonav_ud_predict(leonav_estimate *estimate, const leonav_transition *transition, int count);

/* The covariance's part of a coupling, whose matrix is diagonal from row `dense` on. */
void leonav_ud_couple(leonav_estimate *estimate, const leonav_coupling *coupling, int dense);

void leonav_ud_widen(leonav_estimate *estimate, int state, double variance);

/* Applies one row, or two in turn, and gives each one's Kalman gain. */
void leonav_ud_update(leonav_estimate *estimate, const leonav_row *rows, int count,
                      double (*gains)[LEONAV_MAX_STATES]);

double leonav_ud_innovation(const leonav_estimate *estimate, const leonav_row *row);

double leonav_ud_variance(const leonav_estimate *estimate, int state);

/* The covariance of `size` states from `first` on. */
void leonav_ud_block(const leonav_estimate *estimate, int first, int size, double *covariance);

/* The covariance of `state` with every state. */
void leonav_ud_column(const leonav_estimate *estimate, int state, double *covariances);

/* The lower triangle of H P H', `count` by `count`. */
void leonav_ud_project(const leonav_estimate *estimate, const leonav_row *rows, int count,
                       double *covariance);

#endif

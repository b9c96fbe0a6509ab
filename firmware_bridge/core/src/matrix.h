/* Small dense algebra and order statistics. */
#ifndef LEONAV_MATRIX_H
#define LEONAV_MATRIX_H

/* Inverts a symmetric matrix in place, reading its lower triangle. Returns 0, and leaves rubbish,
 * unless it is positive definite. */
int leonav_invert(double *matrix, int size);

/* Adds one weighted observation to normal equations. `right` may be NULL. */
void leonav_accumulate(double *normal, double *right, int size, const double *row, double value,
                       double weight);

/* out = matrix * vector */
void leonav_multiply(const double *matrix, const double *vector, int size, double *out);

/* Sorts `values`. `count` must be positive. */
double leonav_median(double *values, int count);

#endif

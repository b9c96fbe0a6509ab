/* Scalars, vectors of three, and small dense matrices. */
#ifndef LEONAV_ALGEBRA_H
#define LEONAV_ALGEBRA_H

#include <math.h>
#include <string.h>

#define PI 3.14159265358979323846
#define DEGREE (PI / 180.0)

/* A host build may compile the long loops a second time, for wider vectors. They sum nothing
 * across a vector, so the numbers are the same. */
#if defined(LEONAV_HOST) && defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define LONG_LOOPS __attribute__((target_clones("avx2", "default")))
#else
#define LONG_LOOPS
#endif

/* Unrolls the next loop, so that its small arrays stay in registers. It changes no result. */
#if defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 8)
#define PRAGMA(text) _Pragma(#text)
#define UNROLL(times) PRAGMA(GCC unroll times)
#else
#define UNROLL(times)
#endif

/* Inlined without fail, so that it is compiled for its caller's processor. */
#ifdef __GNUC__
#define ALWAYS __attribute__((always_inline))
#else
#define ALWAYS
#endif

static inline double square(double value) { return value * value; }

/* Of a positive base. pow would link 6 kB of tables, for a last bit that no model here needs. */
static inline double power_of(double base, double exponent) { return exp(exponent * log(base)); }

/* fmin and fmax are library calls on most targets; these are not. */
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double clamp(double value, double low, double high)
{
    return smaller(larger(value, low), high);
}

/* So that a flight image links only one of the two. */
static inline double arc_sine(double sine) { return 0.5 * PI - acos(sine); }

static inline double dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline double norm(const double a[3]) { return sqrt(dot(a, a)); }

static inline double trace(const double covariance[9])
{
    return covariance[0] + covariance[4] + covariance[8];
}

static inline void cross(const double a[3], const double b[3], double out[3])
{
    out[0] = a[1] * b[2] - a[2] * b[1];
    out[1] = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
}

/* out = factor * a */
static inline void scale(const double a[3], double factor, double out[3])
{
    UNROLL(3)
    for (int axis = 0; axis < 3; axis++) out[axis] = factor * a[axis];
}

/* out = a + factor * b */
static inline void add_scaled(const double a[3], double factor, const double b[3], double out[3])
{
    UNROLL(3)
    for (int axis = 0; axis < 3; axis++) out[axis] = a[axis] + factor * b[axis];
}

/* Makes `a` a unit vector, unless it is zero, and returns the length that it had. */
static inline double normalise(double a[3])
{
    const double length = norm(a);
    if (length > 0.0) scale(a, 1.0 / length, a);
    return length;
}

enum { LARGEST_SQUARE = 6, LARGEST_PACKED = 24 };

/* Inverts a symmetric matrix of up to LARGEST_SQUARE rows in place, reading its lower triangle.
 * Returns 0 unless it is positive definite. */
int leonav_invert(double *matrix, int size);

/* A large symmetric matrix is packed: its lower triangle, row by row. */
static inline int packed(int row, int column)
{
    return row > column ? (row * (row + 1) >> 1) + column : (column * (column + 1) >> 1) + row;
}

/* Likewise, of up to LEONAV_MAX_ROWS or LARGEST_PACKED rows. A failure spoils the matrix. */
int leonav_invert_packed(double *matrix, int size);

/* matrix -= factor * vector * vector' */
void leonav_subtract_outer(double *matrix, const double *vector, int size, double factor);

/* out = matrix * vector */
void leonav_multiply_packed(const double *matrix, const double *vector, int size, double *out);

/* Adds one weighted observation to the lower triangle of normal equations. `right` may be NULL. */
static inline void leonav_accumulate(double *restrict normal, double *restrict right, int size,
                                     const double *restrict row, double value, double weight)
{
    UNROLL(6)
    for (int first = 0; first < size; first++) {
        const double weighted = weight * row[first];
        if (right) right[first] += weighted * value;
        UNROLL(6)
        for (int second = 0; second <= first; second++)
            normal[first * size + second] += weighted * row[second];
    }
}

/* out = matrix * vector */
static inline void leonav_multiply(const double *matrix, const double *vector, int size,
                                   double *out)
{
    for (int row = 0; row < size; row++) {
        double sum = 0.0;
        UNROLL(6)
        for (int term = 0; term < size; term++) sum += matrix[row * size + term] * vector[term];
        out[row] = sum;
    }
}

/* Sorts `values`. `count` must be positive. */
double leonav_median(double *values, int count);

#endif

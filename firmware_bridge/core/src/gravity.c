/* Spherical harmonics in Pines's form (AIAA Journal 11, 1973), which has no trouble at the poles.
 * With the unit vector (s, t, u), the potential is
 *
 *     GM / r  sum over n, m  (R / r)^n  A(n, m, u)  Re((C - i S) (s + i t)^m)
 *
 * where A is the m-th derivative of the Legendre polynomial, normalised. */
#include "gravity.h"

#include <string.h>

#include "physics.h"

#define ORDERS (LEONAV_MAX_DEGREE + 2)
/* Kaula's rule: a coefficient of degree n is about this over n squared. */
#define KAULA 1e-5

/* Sums over the degrees, for each order; [0] goes with C and [1] with S. */
typedef struct {
    double plain[2][ORDERS], radial[2][ORDERS], polar[2][ORDERS];
} order_sums;

/* Overwrites A of degree n - 2 with that of degree n. */
LONG_LOOPS static void next_degree(int n, double u, const double *restrict last,
                                   double *restrict row)
{
    const double *roots = leonav_roots, *inverses = leonav_inverse_roots;
    const double ahead = u * roots[2 * n - 1], back = inverses[2 * n - 3], top = roots[2 * n + 1];
    for (int m = 0; m < n; m++) {
        row[m] = top * inverses[n - m] * inverses[n + m] *
                 (ahead * last[m] - back * roots[n + m - 1] * roots[n - m - 1] * row[m]);
    }
    row[n] = top * inverses[2 * n] * last[n - 1];
}

LONG_LOOPS static void add_degree(int n, double power, const double *restrict row,
                                  const float *restrict field, order_sums *restrict sums)
{
    for (int m = 0; m <= n; m++) {
        const double cosine = power * (double)field[m], sine = power * (double)field[n + 1 + m];
        const double outward = (n + 1.0) * row[m];
        const double slope = leonav_roots[n - m] * leonav_roots[n + m + 1] * row[m + 1];
        sums->plain[0][m] += row[m] * cosine;
        sums->plain[1][m] += row[m] * sine;
        sums->radial[0][m] += outward * cosine;
        sums->radial[1][m] += outward * sine;
        sums->polar[0][m] += slope * cosine;
        sums->polar[1][m] += slope * sine;
    }
}

static void sum_degrees(double nearness, double u, int degree, order_sums *sums)
{
    double rows[2][ORDERS] = {{1.0}, {leonav_roots[3] * u, leonav_roots[3]}}, power = nearness;
    const float *field = leonav_field;
    memset(sums, 0, sizeof *sums);
    for (int n = 2; n <= degree; n++) {
        power *= nearness;
        next_degree(n, u, rows[(n + 1) % 2], rows[n % 2]);
        add_degree(n, power, rows[n % 2], field, sums);
        field += 2 * (n + 1);
    }
    sums->polar[0][0] *= leonav_inverse_roots[2]; /* order zero is normalised differently */
}

void leonav_gravity(const double position[3], int degree, double out[3])
{
    double up[3] = {position[0], position[1], position[2]};
    const double radius_m = normalise(up);
    double slopes[3] = {0.0}, inward = 1.0, real = 1.0, imaginary = 0.0;
    order_sums sums;
    sum_degrees(FIELD_RADIUS_M / radius_m, up[2], degree, &sums);
    for (int m = 0; m <= degree; m++) {
        inward += sums.radial[0][m] * real + sums.radial[1][m] * imaginary;
        slopes[0] += (m + 1) * (sums.plain[0][m + 1] * real + sums.plain[1][m + 1] * imaginary);
        slopes[1] += (m + 1) * (sums.plain[1][m + 1] * real - sums.plain[0][m + 1] * imaginary);
        slopes[2] += sums.polar[0][m] * real + sums.polar[1][m] * imaginary;
        const double turned = real * up[0] - imaginary * up[1];
        imaginary = real * up[1] + imaginary * up[0];
        real = turned;
    }
    add_scaled(slopes, -(inward + dot(slopes, up)), up, out);
    scale(out, FIELD_GM_M3_S2 / square(radius_m), out);
}

double leonav_omitted_gravity_m2_s4(double radius_m, int degree)
{
    const double n = degree + 1.0, nearness = smaller(FIELD_RADIUS_M / radius_m, 0.99);
    const double term = FIELD_GM_M3_S2 / square(radius_m) * pow(nearness, n) * KAULA / square(n);
    /* The first degree left out, and the rest as a geometric series. */
    return square(term * (2.0 * n + 1.0)) * (n + 1.0) / (1.0 - square(nearness) * n / (n + 1.0));
}

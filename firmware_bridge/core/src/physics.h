/* Physical constants, and the small vector and time algebra that every stage uses. */
#ifndef LEONAV_PHYSICS_H
#define LEONAV_PHYSICS_H

#include <math.h>

#include "leonav.h"

#define PI 3.14159265358979323846
#define DEGREE (PI / 180.0)
#define LIGHT_M_S 299792458.0
#define WEEK_S 604800.0
#define EARTH_GM_M3_S2 3.986004418e14
#define EARTH_RATE_RAD_S 7.2921151467e-5
#define EARTH_RADIUS_M 6378137.0
#define EARTH_FLATTENING (1.0 / 298.257223563)
#define EARTH_J2 1.08262668e-3
#define L1_HZ 1575.42e6
#define B1I_HZ 1561.098e6
#define LAST_WEEK 100000

/* A host build may compile the long loops a second time, for wider vectors. They sum nothing
 * across a vector, so the numbers are the same. */
#if defined(LEONAV_HOST) && defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define LONG_LOOPS __attribute__((target_clones("avx2", "default")))
#else
#define LONG_LOOPS
#endif

static inline double square(double value) { return value * value; }

/* fmin and fmax are library calls on most targets; these are not. */
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double clamp(double value, double low, double high)
{
    return smaller(larger(value, low), high);
}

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
    for (int axis = 0; axis < 3; axis++) out[axis] = factor * a[axis];
}

/* out = a + factor * b */
static inline void add_scaled(const double a[3], double factor, const double b[3], double out[3])
{
    for (int axis = 0; axis < 3; axis++) out[axis] = a[axis] + factor * b[axis];
}

/* Makes `a` a unit vector, unless it is zero, and returns the length that it had. */
static inline double normalise(double a[3])
{
    const double length = norm(a);
    if (length > 0.0) scale(a, 1.0 / length, a);
    return length;
}

static inline void inertial_velocity(const double position[3], const double velocity[3],
                                     double out[3])
{
    out[0] = velocity[0] - EARTH_RATE_RAD_S * position[1];
    out[1] = velocity[1] + EARTH_RATE_RAD_S * position[0];
    out[2] = velocity[2];
}

static inline void turn_with_earth(double angle_rad, double vector[3])
{
    /* Over a few seconds two terms are exact. */
    const double cosine = 1.0 - 0.5 * square(angle_rad), x = vector[0];
    vector[0] = cosine * x + angle_rad * vector[1];
    vector[1] = cosine * vector[1] - angle_rad * x;
}

static inline double seconds_between(leonav_time earlier, leonav_time later)
{
    return ((double)later.week - (double)earlier.week) * WEEK_S + (later.seconds - earlier.seconds);
}

static inline int is_time(leonav_time time)
{
    return time.seconds >= 0.0 && time.seconds < WEEK_S && time.week >= 0 && time.week <= LAST_WEEK;
}

/* By less than a week. */
static inline leonav_time shifted(leonav_time time, double seconds)
{
    time.seconds += seconds;
    if (time.seconds < 0.0) {
        time.seconds += WEEK_S;
        time.week--;
    }
    if (time.seconds >= WEEK_S) {
        time.seconds -= WEEK_S;
        time.week++;
    }
    return time;
}

static inline int system_of(int32_t satellite) { return (int)(satellite / 100); }

static inline int is_supported(int32_t satellite)
{
    const int32_t prn = satellite % 100;
    return satellite < 100 * LEONAV_SYSTEMS && prn >= 1 && prn <= LEONAV_MAX_PRN;
}

static inline int is_beidou_geo(int32_t satellite)
{
    const int32_t prn = satellite % 100;
    return system_of(satellite) == LEONAV_BEIDOU && (prn <= 5 || prn >= 59);
}

static inline double first_band_hz(int32_t satellite)
{
    return system_of(satellite) == LEONAV_BEIDOU ? B1I_HZ : L1_HZ;
}

static inline double wavelength_m(int32_t satellite)
{
    return LIGHT_M_S / first_band_hz(satellite);
}

static inline double second_band_hz(int32_t band)
{
    static const double bands_hz[LEONAV_BANDS] = {0.0, 1227.60e6, 1176.45e6, 1207.14e6, 1268.52e6};
    return bands_hz[band];
}

#endif

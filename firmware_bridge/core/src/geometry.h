/* Free flight in the Earth-fixed frame, and the path of a signal through it. */
#ifndef LEONAV_GEOMETRY_H
#define LEONAV_GEOMETRY_H

#include "leonav.h"

/* A receiver below this height has a troposphere above it, and is not in free fall. */
#define GROUND_HEIGHT_M 50e3

/* Above the ellipsoid; good to a few tens of metres. */
double leonav_height(const double position[3]);

/* Gravity with J2, and the Coriolis and centrifugal terms. */
void leonav_acceleration(const double position[3], const double velocity[3], double out[3]);

/* A further acceleration, which changes evenly over a step. */
typedef struct {
    double first_m_s2[3], change_m_s2[3];
} leonav_push;

/* `push` may be NULL. */
void leonav_runge_kutta(double position[3], double velocity[3], double step_s,
                        const leonav_push *push);

void leonav_free_fall(double position[3], double velocity[3], double seconds);

/* Radial, along-track and cross-track, from an Earth-fixed velocity. */
void leonav_orbital_axes(const double position[3], const double velocity[3], double axes[3][3]);

/* Whether the caller's state is that of a GNSS satellite, with every number finite. */
int leonav_is_sound(const leonav_satellite_state *state);

typedef struct {
    double position_m[3], velocity_m_s[3]; /* at transmission, in the frame of reception */
    double direction[3];                   /* from the receiver */
    double distance_m;
    double clock_m; /* at transmission, with the relativistic term */
} leonav_ray;

/* The signal that reaches `receiver` `delay_s` after the time tag. */
void leonav_trace(const leonav_satellite_state *state, const double receiver[3], double delay_s,
                  leonav_ray *ray);

#endif

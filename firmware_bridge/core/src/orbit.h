/* The orbit model: its states, its forces, and flight under them. It knows nothing of GNSS. */
#ifndef LEONAV_ORBIT_H
#define LEONAV_ORBIT_H

#include <string.h>

#include "forces.h"
#include "physics.h"

/* Where each part stands in leonav_orbit's `state`, and in the estimate of a dynamic filter. */
enum {
    POSITION = 0,
    VELOCITY = 3,
    EMPIRICAL = 6, /* accelerations: radial, along-track, cross-track */
    DRAG_FACTOR = 9,
    RADIATION_FACTOR,
    POLE,                     /* x and y */
    ANTENNA_ERROR = POLE + 2, /* radial and cross-track; along the track it cannot be seen */
    ORBIT_STATES = ANTENNA_ERROR + 2
};
#define PARAMETERS (ANTENNA_ERROR - EMPIRICAL) /* those that exert a force */

#define ARCSECOND (DEGREE / 3600.0)
/* An upload may be a prediction, or a day old. */
#define UPLOADED_POLE_SIGMA_RAD (0.004 * ARCSECOND)
/* Beyond this an orbit is worth less than a start-up fix. It also bounds the work of one call. */
#define LONGEST_FLIGHT_S (7.0 * 86400.0)

typedef struct {
    double sun_m[3], moon_m[3];
} leonav_sky;

/* density.c */
double leonav_air_density(const double position[3], const double sun_m[3]);

/* forces.c */
void leonav_find_sky(leonav_time time, leonav_sky *sky);
/* `per_unit` is the acceleration that one unit of each parameter gives. */
void leonav_find_forces(const leonav_config *config, const leonav_orbit *orbit,
                        const leonav_sky *sky, const double motion[6], leonav_forces *forces,
                        double per_unit[PARAMETERS][3]);

/* flight.c */
void leonav_start_coupling(leonav_orbit *orbit, leonav_coupling *coupling);
void leonav_drop_past_burns(leonav_orbit *orbit);
/* Moves the orbit to `time`, and extends the coupling. Returns 0 if it is lost on the way. */
int leonav_fly(const leonav_config *config, leonav_time time, leonav_orbit *orbit,
               leonav_coupling *coupling);

/* coupling.c */
typedef struct {
    double span_s;
    double middle[6]; /* position and velocity */
    double per_unit[PARAMETERS][3];
    double thrust_noise_m2_s3;
} leonav_leg;
double leonav_parameter_variance(const leonav_config *config, const leonav_orbit *orbit, int state);
void leonav_couple_leg(const leonav_config *config, const leonav_orbit *orbit,
                       const leonav_leg *leg, leonav_coupling *coupling);
void leonav_spread(const leonav_coupling *coupling,
                   double covariance[LEONAV_ORBIT_STATES][LEONAV_ORBIT_STATES]);

#endif

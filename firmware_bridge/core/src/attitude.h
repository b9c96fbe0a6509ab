/* Which way the spacecraft and the GNSS satellites face. Axes are rows of Earth-fixed vectors. */
#ifndef LEONAV_ATTITUDE_H
#define LEONAV_ATTITUDE_H

#include "leonav.h"

typedef struct {
    double sun_m[3];
    double orbital[3][3]; /* radial, along-track, cross-track */
    double antenna[3][3]; /* the third is the boresight */
    double lever_m[3];    /* from the centre of mass to the antenna */
} leonav_attitude;

void leonav_receiver_attitude(const leonav_filter *filter, const leonav_motion *motion,
                              const leonav_epoch *epoch, leonav_attitude *attitude);

/* The IGS frame in nominal yaw steering; orbit-normal for BeiDou's GEOs. */
void leonav_satellite_axes(int32_t satellite, const double position[3], const double velocity[3],
                           const double sun_m[3], double axes[3][3]);

/* Wu et al. (1993), within half a cycle of `near_cycles`. `direction` points at the satellite. */
double leonav_wind_up(const double direction[3], const double satellite_x[3],
                      const double satellite_y[3], const leonav_attitude *receiver,
                      double near_cycles);

#endif

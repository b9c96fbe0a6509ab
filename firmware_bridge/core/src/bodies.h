/* Where the Sun and the Moon are, in the Earth-fixed frame. */
#ifndef LEONAV_BODIES_H
#define LEONAV_BODIES_H

#include "leonav.h"

#define ASTRONOMICAL_UNIT_M 1.495978707e11

/* The ecliptic of date: towards the equinox, 90 degrees on, and its pole. */
typedef struct {
    double days; /* since J2000 */
    double axes[3][3];
} leonav_ecliptic;

void leonav_find_ecliptic(leonav_time time, leonav_ecliptic *ecliptic);
void leonav_find_sun(const leonav_ecliptic *ecliptic, double sun_m[3]);
void leonav_find_moon(const leonav_ecliptic *ecliptic, double moon_m[3]);

#endif

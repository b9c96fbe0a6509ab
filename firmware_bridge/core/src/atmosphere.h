/* Delays in the ionosphere and, for a receiver on the ground, in the troposphere. */
#ifndef LEONAV_ATMOSPHERE_H
#define LEONAV_ATMOSPHERE_H

#include "leonav.h"

typedef struct {
    double latitude_rad, longitude_rad, height_m;
    double east[3], north[3], up[3];
} leonav_site;

void leonav_find_site(const double position[3], leonav_site *site);

/* The whole ionosphere's delay on L1, in metres; zero if the terms are not known. */
double leonav_klobuchar_delay(const leonav_klobuchar *terms, const leonav_site *site,
                              const double direction[3], double seconds_of_week);

/* Slant over vertical ionospheric delay. */
double leonav_ionosphere_mapping(double sin_elevation, int on_ground);

/* The same for the thin plasma far above the receiver. */
double leonav_plasmasphere_mapping(double sin_elevation);

double leonav_troposphere_delay(const leonav_site *site, double sin_elevation);

#endif

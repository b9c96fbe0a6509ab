/* The Earth's gravity field. */
#ifndef LEONAV_GRAVITY_H
#define LEONAV_GRAVITY_H

#include "leonav.h"

#if LEONAV_MAX_DEGREE < 10 || LEONAV_MAX_DEGREE > 120
#error "the table of the gravity field serves degrees from 10 to 120"
#endif

#define FIELD_GM_M3_S2 3.986004415e14
#define FIELD_RADIUS_M 6378136.3

/* For each degree n from 2: C of orders 0 to n, then S of the same. */
extern const float leonav_field[];
/* The square roots of 0, 1, 2 ... and their inverses. */
extern const double leonav_roots[], leonav_inverse_roots[];

/* `field` is laid out as leonav_field. */
void leonav_gravity(const float *field, const double position[3], int degree, double out[3]);

/* The mean square of the acceleration that the higher degrees would add. */
double leonav_omitted_gravity_m2_s4(double radius_m, int degree);

#endif

/* A point's place over the ellipsoid. */
#include "earth/earth.h"

double leonav_height(const double position[3])
{
    const double radius = norm(position);
    if (!(radius > 0.0)) return -EARTH_RADIUS_M;
    return radius - EARTH_RADIUS_M * (1.0 - EARTH_FLATTENING * square(position[2] / radius));
}

void leonav_find_site(const double position[3], leonav_site *site)
{
    /* The ellipsoid's normal, exact on its surface. */
    site->up[0] = position[0];
    site->up[1] = position[1];
    site->up[2] = position[2] / square(1.0 - EARTH_FLATTENING);
    normalise(site->up);
    site->latitude_rad = arc_sine(clamp(site->up[2], -1.0, 1.0));
    site->longitude_rad = atan2(position[1], position[0]);
    site->height_m = leonav_height(position);
    site->east[0] = -sin(site->longitude_rad);
    site->east[1] = cos(site->longitude_rad);
    site->east[2] = 0.0;
    cross(site->up, site->east, site->north);
}

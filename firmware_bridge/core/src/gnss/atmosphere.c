/* Delays in the ionosphere and, for a receiver on the ground, in the troposphere. */
#include "gnss/gnss.h"

static double cubic(const double terms[4], double x)
{
    return terms[0] + x * (terms[1] + x * (terms[2] + x * terms[3]));
}

/* IS-GPS-200, figure 20-4; angles in semicircles. */
double leonav_klobuchar_delay(const leonav_klobuchar *terms, const leonav_site *site,
                              const double direction[3], double seconds_of_week)
{
    if (!terms || terms->beta[0] == 0.0) return 0.0;
    /* The formula is singular at -20 degrees: a ray from below counts as horizontal. */
    const double elevation = arc_sine(clamp(dot(direction, site->up), 0.0, 1.0)) / PI;
    double azimuth[3] = {dot(direction, site->north), dot(direction, site->east), 0.0};
    normalise(azimuth);
    const double reach = 0.0137 / (elevation + 0.11) - 0.022;
    const double latitude = clamp(site->latitude_rad / PI + reach * azimuth[0], -0.416, 0.416);
    const double longitude = site->longitude_rad / PI + reach * azimuth[1] / cos(latitude * PI);
    const double magnetic = latitude + 0.064 * cos((longitude - 1.617) * PI);
    double local_s = 0.5 * DAY_S * longitude + seconds_of_week;
    local_s -= DAY_S * floor(local_s / DAY_S);

    const double phase =
        2.0 * PI * (local_s - 50400.0) / larger(cubic(terms->beta, magnetic), 72e3);
    double delay_s = 5e-9;
    if (fabs(phase) < 1.57) {
        const double day = 1.0 - square(phase) / 2.0 + square(square(phase)) / 24.0;
        delay_s += larger(cubic(terms->alpha, magnetic), 0.0) * day;
    }
    const double obliquity = 1.0 + 16.0 * square(0.53 - elevation) * (0.53 - elevation);
    return delay_s < 1e-6 ? LIGHT_M_S * obliquity * delay_s : 0.0; /* more: damaged terms */
}

static double shell_mapping(double height_m, double sin_elevation)
{
    const double ratio = EARTH_RADIUS_M / (EARTH_RADIUS_M + height_m);
    return 1.0 / sqrt(1.0 - square(ratio) * (1.0 - square(larger(sin_elevation, 0.0))));
}

double leonav_plasmasphere_mapping(double sin_elevation)
{
    return shell_mapping(HIGH_SHELL_HEIGHT_M, sin_elevation);
}

double leonav_ionosphere_mapping(double sin_elevation, int on_ground)
{
    if (on_ground) return shell_mapping(SHELL_HEIGHT_M, sin_elevation);
    const double sine = larger(sin_elevation, LOWEST_MAPPED_SINE);
    return 2.037 / (sqrt(square(sine) + 0.076) + sine); /* Lear (1987) */
}

/* Saastamoinen's dry delay in a standard atmosphere, and a mean wet one. */
double leonav_troposphere_delay(const leonav_site *site, double sin_elevation)
{
    const double height_m = clamp(site->height_m, -1e3, 44e3);
    const double pressure_hpa = 1013.25 * power_of(1.0 - 2.2557e-5 * height_m, 5.2568);
    const double dry_m = 0.0022768 * pressure_hpa / (1.0 - 0.00266 * cos(2.0 * site->latitude_rad));
    const double wet_m = 0.12 * exp(-height_m / 2200.0);
    return (dry_m + wet_m) * troposphere_mapping(sin_elevation);
}

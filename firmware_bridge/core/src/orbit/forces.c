/* The accelerations of a satellite in the Earth-fixed frame. That frame is the GNSS orbits' own, so
 * the Earth's orientation enters only through the axis and the rate of its spin. */
#include "orbit/orbit.h"

#define SUN_GM_M3_S2 1.32712440041e20
#define MOON_GM_M3_S2 4.902800066e12
#define SUN_RADIUS_M 6.957e8
#define SUNLIGHT_N_M2 4.56e-6 /* at one astronomical unit */
#define LOVE_NUMBER 0.30
#define DYNAMICAL_FLATTENING 3.273795e-3

static double cube(double value) { return value * value * value; }

/* The body's pull, less its pull on the Earth. */
static void third_body(double gm_m3_s2, const double body_m[3], const double position[3],
                       double out[3])
{
    add_scaled(body_m, -1.0, position, out);
    scale(out, gm_m3_s2 / cube(norm(out)), out);
    add_scaled(out, -gm_m3_s2 / cube(norm(body_m)), body_m, out);
}

/* IERS Conventions 2010, 6.6, with one Love number. It includes the permanent tide. */
static void add_tide(double gm_m3_s2, const double body_m[3], const double position[3],
                     double out[3])
{
    const double radius_m = norm(position), distance_m = norm(body_m);
    const double cosine = dot(position, body_m) / (radius_m * distance_m);
    const double size = 1.5 * LOVE_NUMBER * gm_m3_s2 / cube(distance_m) * FIELD_RADIUS_M *
                        square(square(FIELD_RADIUS_M / radius_m));
    add_scaled(out, size * (1.0 - 5.0 * square(cosine)) / radius_m, position, out);
    add_scaled(out, size * 2.0 * cosine / distance_m, body_m, out);
}

/* The body's torque on the equatorial bulge is precession and nutation: a slow turn of the frame.
 */
static void add_precession(double gm_m3_s2, const double body_m[3], const double inertial_m_s[3],
                           double out[3])
{
    const double distance_m = norm(body_m);
    const double rate = 3.0 * gm_m3_s2 * DYNAMICAL_FLATTENING * body_m[2] /
                        (EARTH_RATE_RAD_S * cube(distance_m) * square(distance_m));
    const double turn_rad_s[3] = {rate * body_m[0], rate * body_m[1], 0.0};
    double coriolis[3];
    cross(turn_rad_s, inertial_m_s, coriolis);
    add_scaled(out, -2.0, coriolis, out);
}

/* What a small change of the spin vector adds to the Coriolis and centrifugal terms. */
static void spin_change(const double change_rad_s[3], const double motion[6], double out[3])
{
    const double spin[3] = {0.0, 0.0, EARTH_RATE_RAD_S};
    double sum[3], inner[3], outer[3];
    inertial_velocity(motion, &motion[VELOCITY], sum);
    add_scaled(sum, 1.0, &motion[VELOCITY], sum);
    cross(sum, change_rad_s, out);
    cross(change_rad_s, motion, inner);
    cross(spin, inner, outer);
    add_scaled(out, -1.0, outer, out);
}

static void find_frame_forces(const leonav_orbit *orbit, const leonav_bodies *bodies,
                              const double motion[6], double per_radian[2][3], double out[3])
{
    const double poles[2][3] = {{EARTH_RATE_RAD_S, 0.0, 0.0}, {0.0, -EARTH_RATE_RAD_S, 0.0}};
    const double slowing[3] = {0.0, 0.0, -EARTH_RATE_RAD_S * orbit->excess_day_s / 86400.0};
    double inertial_m_s[3];
    spin_change(slowing, motion, out);
    for (int axis = 0; axis < 2; axis++) {
        spin_change(poles[axis], motion, per_radian[axis]);
        add_scaled(out, orbit->state[POLE + axis], per_radian[axis], out);
        out[axis] += square(EARTH_RATE_RAD_S) * motion[axis];
    }
    out[0] += 2.0 * EARTH_RATE_RAD_S * motion[VELOCITY + 1];
    out[1] -= 2.0 * EARTH_RATE_RAD_S * motion[VELOCITY];
    inertial_velocity(motion, &motion[VELOCITY], inertial_m_s);
    add_precession(SUN_GM_M3_S2, bodies->sun_m, inertial_m_s, out);
    add_precession(MOON_GM_M3_S2, bodies->moon_m, inertial_m_s, out);
}

/* The share of the Sun's disc that the Earth leaves open (Montenbruck and Gill, 3.4.2). */
double leonav_sunlit_share(const double position[3], const double to_sun[3], double distance_m)
{
    const double radius_m = norm(position), sun = SUN_RADIUS_M / distance_m;
    const double earth = arc_sine(smaller(FIELD_RADIUS_M / radius_m, 1.0));
    const double apart = acos(clamp(-dot(position, to_sun) / radius_m, -1.0, 1.0));
    if (apart >= earth + sun) return 1.0;
    if (apart <= earth - sun) return 0.0;
    const double chord = (square(apart) + square(sun) - square(earth)) / (2.0 * apart);
    const double hidden = square(sun) * acos(clamp(chord / sun, -1.0, 1.0)) +
                          square(earth) * acos(clamp((apart - chord) / earth, -1.0, 1.0)) -
                          apart * sqrt(larger(square(sun) - square(chord), 0.0));
    return 1.0 - hidden / (PI * square(sun));
}

static void radiation(double area_m2_kg, const double sun_m[3], const double position[3],
                      double out[3])
{
    add_scaled(sun_m, -1.0, position, out);
    const double distance_m = normalise(out);
    const double pressure = SUNLIGHT_N_M2 * square(ASTRONOMICAL_UNIT_M / distance_m);
    scale(out, -area_m2_kg * pressure * leonav_sunlit_share(position, out, distance_m), out);
}

/* IERS Conventions 2010, 10.12: the Schwarzschild term. */
void leonav_schwarzschild(const double motion[6], double out[3])
{
    const double radius_m = norm(motion);
    const double size = FIELD_GM_M3_S2 / (square(LIGHT_M_S) * cube(radius_m));
    double inertial_m_s[3];
    inertial_velocity(motion, &motion[VELOCITY], inertial_m_s);
    scale(motion, size * (4.0 * FIELD_GM_M3_S2 / radius_m - dot(inertial_m_s, inertial_m_s)), out);
    add_scaled(out, 4.0 * size * dot(motion, inertial_m_s), inertial_m_s, out);
}

void leonav_find_forces(const leonav_config *config, const leonav_orbit *orbit,
                        const leonav_bodies *bodies, const double motion[6], leonav_forces *forces,
                        double per_unit[PARAMETERS][3])
{
    const double *state = orbit->state, *velocity = &motion[VELOCITY];
    double *drag = per_unit[DRAG_FACTOR - EMPIRICAL];
    double *light = per_unit[RADIATION_FACTOR - EMPIRICAL];
    memset(forces, 0, sizeof *forces);
    leonav_gravity(leonav_field, motion, config->gravity_degree, forces->gravity_m_s2);
    third_body(SUN_GM_M3_S2, bodies->sun_m, motion, forces->sun_m_s2);
    third_body(MOON_GM_M3_S2, bodies->moon_m, motion, forces->moon_m_s2);
    add_tide(SUN_GM_M3_S2, bodies->sun_m, motion, forces->tides_m_s2);
    add_tide(MOON_GM_M3_S2, bodies->moon_m, motion, forces->tides_m_s2);
    leonav_schwarzschild(motion, forces->relativity_m_s2);
    find_frame_forces(orbit, bodies, motion, &per_unit[POLE - EMPIRICAL], forces->frame_m_s2);

    /* The air turns with the Earth. */
    const double density_kg_m3 = leonav_air_density(motion, bodies->sun_m);
    scale(velocity, -0.5 * config->drag_area_m2_kg * density_kg_m3 * norm(velocity), drag);
    scale(drag, state[DRAG_FACTOR], forces->drag_m_s2);
    radiation(config->radiation_area_m2_kg, bodies->sun_m, motion, light);
    scale(light, state[RADIATION_FACTOR], forces->radiation_m_s2);
    leonav_orbital_axes(motion, velocity, per_unit);
    for (int axis = 0; axis < 3; axis++) {
        add_scaled(forces->empirical_m_s2, state[EMPIRICAL + axis], per_unit[axis],
                   forces->empirical_m_s2);
    }

    const double *parts[] = {
        forces->gravity_m_s2,    forces->sun_m_s2,       forces->moon_m_s2,
        forces->tides_m_s2,      forces->drag_m_s2,      forces->frame_m_s2,
        forces->relativity_m_s2, forces->radiation_m_s2, forces->empirical_m_s2};
    for (size_t part = 0; part < sizeof parts / sizeof *parts; part++)
        add_scaled(forces->total_m_s2, 1.0, parts[part], forces->total_m_s2);
}

/* Flight under the whole force model, leg by leg.
 *
 * The field is costly, and all but J2 is tiny. So that part is evaluated only at a leg's two Gauss
 * points, where free fall leads, and enters the Runge-Kutta step as the line through both. */
#include "geometry.h"
#include "orbit.h"

#define LONGEST_LEG_S 10.001 /* so that a clock's drift does not split an interval of 10 s */
#define GAUSS_OFFSET 0.28867513459481287
#define SHORTEST_BURN_S 1e-3
#define SAME_INSTANT_S 1e-8
/* Of a manoeuvre whose sigma is not given. */
#define BURN_ERROR_SHARE 0.05

void leonav_start_coupling(leonav_orbit *orbit, leonav_coupling *coupling)
{
    memset(coupling, 0, sizeof *coupling);
    for (int state = 0; state < ORBIT_STATES; state++) coupling->matrix[state][state] = 1.0;
    for (int state = VELOCITY; state < EMPIRICAL; state++)
        coupling->noise[state][state] = orbit->first_velocity_m2_s2;
    orbit->first_velocity_m2_s2 = 0.0;
}

/* Adds up the burns that are on, and cuts the leg short where one starts or ends. */
static void plan_leg(const leonav_orbit *orbit, leonav_leg *leg, double thrust_m_s2[3])
{
    for (int index = 0; index < orbit->manoeuvre_count && leg->span_s > 0.0; index++) {
        const leonav_manoeuvre *burn = &orbit->manoeuvres[index];
        const double length_s = larger(burn->duration_s, SHORTEST_BURN_S);
        const double start_s = seconds_between(orbit->time, burn->start),
                     end_s = start_s + length_s;
        if (end_s < SAME_INSTANT_S) continue;
        leg->span_s = smaller(leg->span_s, start_s < SAME_INSTANT_S ? end_s : start_s);
        if (start_s >= SAME_INSTANT_S) continue;
        const double sigma_m_s =
            burn->sigma_m_s > 0.0 ? burn->sigma_m_s : BURN_ERROR_SHARE * norm(burn->delta_v_m_s);
        add_scaled(thrust_m_s2, 1.0 / length_s, burn->delta_v_m_s, thrust_m_s2);
        leg->thrust_noise_m2_s3 += square(sigma_m_s) / length_s;
    }
}

void leonav_drop_past_burns(leonav_orbit *orbit)
{
    int kept = 0;
    for (int index = 0; index < orbit->manoeuvre_count; index++) {
        const leonav_manoeuvre *burn = &orbit->manoeuvres[index];
        if (seconds_between(burn->start, orbit->time) < burn->duration_s + SHORTEST_BURN_S)
            orbit->manoeuvres[kept++] = *burn;
    }
    orbit->manoeuvre_count = kept;
}

/* What acts beyond free fall, `after_s` into the leg. Adds its half to the leg's means. */
static void sample(const leonav_config *config, const leonav_orbit *orbit, const leonav_sky *middle,
                   const double thrust_m_s2[3], double after_s, leonav_leg *leg, double out[3])
{
    double motion[6], per_unit[PARAMETERS][3];
    leonav_sky sky = *middle;
    leonav_forces forces;
    memcpy(motion, orbit->state, sizeof motion);
    leonav_free_fall(motion, &motion[VELOCITY], after_s);
    const double turn_rad = EARTH_RATE_RAD_S * (after_s - 0.5 * leg->span_s);
    turn_with_earth(turn_rad, sky.sun_m);
    turn_with_earth(turn_rad, sky.moon_m);
    leonav_find_forces(config, orbit, &sky, motion, &forces, per_unit);
    leonav_acceleration(motion, &motion[VELOCITY], out);
    add_scaled(forces.total_m_s2, -1.0, out, out);
    for (int axis = 0; axis < 3; axis++) add_scaled(out, thrust_m_s2[axis], per_unit[axis], out);
    for (int state = 0; state < 6; state++) leg->middle[state] += 0.5 * motion[state];
    for (int state = 0; state < PARAMETERS; state++)
        add_scaled(leg->per_unit[state], 0.5, per_unit[state], leg->per_unit[state]);
}

static void fly_leg(const leonav_config *config, double longest_s, leonav_orbit *orbit,
                    leonav_coupling *coupling)
{
    double thrust_m_s2[3] = {0.0}, early[3], late[3], *empirical = &orbit->state[EMPIRICAL];
    leonav_leg leg;
    leonav_sky sky;
    leonav_push push;
    memset(&leg, 0, sizeof leg);
    leg.span_s = longest_s;
    plan_leg(orbit, &leg, thrust_m_s2);
    const double fading = exp(-0.5 * fabs(leg.span_s) / config->empirical_time_s);

    scale(empirical, fading, empirical);
    leonav_find_sky(shifted(orbit->time, 0.5 * leg.span_s), &sky);
    sample(config, orbit, &sky, thrust_m_s2, (0.5 - GAUSS_OFFSET) * leg.span_s, &leg, early);
    sample(config, orbit, &sky, thrust_m_s2, (0.5 + GAUSS_OFFSET) * leg.span_s, &leg, late);
    for (int axis = 0; axis < 3; axis++) {
        push.change_m_s2[axis] = (late[axis] - early[axis]) / (2.0 * GAUSS_OFFSET);
        push.first_m_s2[axis] = 0.5 * (early[axis] + late[axis] - push.change_m_s2[axis]);
    }
    leonav_runge_kutta(orbit->state, &orbit->state[VELOCITY], leg.span_s, &push);
    scale(empirical, fading, empirical);
    orbit->time = shifted(orbit->time, leg.span_s);
    leonav_couple_leg(config, orbit, &leg, coupling);
}

int leonav_fly(const leonav_config *config, leonav_time time, leonav_orbit *orbit,
               leonav_coupling *coupling)
{
    const double span_s = fabs(seconds_between(orbit->time, time));
    if (!(span_s <= LONGEST_FLIGHT_S)) return 0;
    const int most_legs = 2 + (int)(span_s / LONGEST_LEG_S) + 4 * LEONAV_MAX_MANOEUVRES;
    for (int leg = 0; leg < most_legs; leg++) {
        const double left_s = seconds_between(orbit->time, time);
        if (fabs(left_s) < SAME_INSTANT_S) break;
        fly_leg(config, left_s / (1 + (int)(fabs(left_s) / LONGEST_LEG_S)), orbit, coupling);
        if (!(leonav_height(orbit->state) > GROUND_HEIGHT_M)) return 0;
    }
    leonav_drop_past_burns(orbit);
    return isfinite(norm(orbit->state) + norm(&orbit->state[VELOCITY]));
}
